// Which generators ran when. series.py packs a bit for each step, which is never merged.
const runningBits = await inflate(data.running),
  LANE_BYTES = Math.ceil(data.steps / 8),
  LANE = 13;

/** The share of the merged steps from `first` up to `end` in which a generator ran. */
function ranShare(strategy, generator, { first, end }) {
  const offset = LANE_BYTES * (strategy * data.generators.length + generator),
    from = first * data.stride,
    to = Math.min(end * data.stride, data.steps);
  let count = 0;
  for (let step = from; step < to; step++)
    count += (runningBits[offset + (step >> 3)] >> (step & 7)) & 1;
  return count / (to - from);
}

function runningCount(strategy) {
  const counts = new Float32Array(COUNT);
  for (let generator = 0; generator < data.generators.length; generator++) {
    for (let first = 0; first < COUNT; first++)
      counts[first] += ranShare(strategy, generator, { first, end: first + 1 });
  }
  return counts;
}

/** A lane for each generator, the darker the longer it ran in a bin. */
function drawFleet(pen, shown, top) {
  const which = data.moreGenerators ? `The first ${data.generators.length} generators` : "Generators";
  write(pen, `${which}: dark while running`, LEFT, top - 11, "left", INK);
  data.generators.forEach((name, generator) => {
    const y = top + LANE * generator;
    box(pen, "#f0f2f4", LEFT, y, plotWidth(chart), LANE - 2);
    for (const bin of shown) {
      const share = ranShare(view.strategy, generator, bin);
      if (share) box(pen, `rgb(77 69 65 / ${0.15 + 0.85 * share})`, bin.left, y, bin.right - bin.left, LANE - 2);
    }
    // A name too long for the margin goes on into its lane.
    const wide = pen.measureText(name).width;
    if (wide > LEFT - 5) box(pen, "#ffffffb3", 0, y, wide + 4, LANE - 2);
    write(pen, name, Math.max(LEFT - 5 - wide, 0), y + LANE / 2 - 0.5);
  });
}

/** The generators that ran in a bin, with the share of its time where that is not all. */
function runningText(bin) {
  const ran = data.generators
    .map((name, generator) => [name, ranShare(view.strategy, generator, bin)])
    .filter(([, share]) => share > 0)
    .map(([name, share]) => (share < 1 ? `${name} (${numberText(100 * share, 2)} %)` : name));
  return ran.join(", ") || "none";
}
