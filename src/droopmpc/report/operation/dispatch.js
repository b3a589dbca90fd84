// Power, stored energy and frequency of the chosen strategy, between view.from and view.to.
const chart = byId("chart"),
  RED = "#d1261a",
  GREEN = "#3f7a2c",
  DEEP = "#063851",
  AMBER = "#f39a3d";

/** Steps are averaged in bins, as many as fit the width. A bin has its times and its steps. */
function bins() {
  const least = (2 * (view.to - view.from)) / plotWidth(chart);
  const wanted = [STEP, 900, HOUR, 3 * HOUR, 6 * HOUR, DAY, 2 * DAY, 7 * DAY].find(
    (span) => span >= Math.max(least, STEP),
  );
  const size = Math.ceil((wanted ?? least) / STEP),
    found = [];
  const last = Math.min(COUNT, Math.ceil((view.to - START) / STEP));
  for (let first = stepAt(view.from); first < last; first += size) {
    const end = Math.min(first + size, last);
    found.push({
      first,
      end,
      from: Math.max(START + first * STEP, view.from),
      to: Math.min(START + end * STEP, view.to),
    });
  }
  return found;
}

const part = (values, bin) => values.subarray(bin.first, bin.end);
const mean = (values, bin, pick = (value) => value) =>
  part(values, bin).reduce((sum, value) => sum + pick(value), 0) / (bin.end - bin.first);
const extent = (values, bin) =>
  part(values, bin).reduce(
    ([low, high], value) => [value < low ? value : low, value > high ? value : high],
    [Infinity, -Infinity],
  );

const outagesIn = (span) => data.outages.filter(({ from, to }) => from < span.to && to > span.from);

/** The bands of the power plot. `sign` is −1 for what is taken from the bus. */
function bands() {
  const units = data.layers.map(({ name, colour }, index) => [`power${index}`, name, colour, 1]);
  return [
    ...units,
    ["unserved", "Unserved", RED, 1],
    ["curtailed", "Curtailed", "#dcebf2", 1],
    ["dumped", "Dumped", "#c85f0a", -1],
    ["surplus", "Surplus", "#e58fb0", -1],
  ]
    .map(([key, name, colour, sign]) => ({
      values: seriesOf(view.strategy, key),
      name,
      colour,
      sign,
    }))
    .filter((band) => band.values);
}

/** The lanes under the plot, which mark steps. */
function lanes() {
  return [
    ["Outside the intervals", unpacked.get("outside"), AMBER],
    ["Broken limit", seriesOf(view.strategy, "broken"), RED],
    ["Reserve shortfall", seriesOf(view.strategy, "reserve_shortfall"), "#8e5bb5"],
  ].filter(([, values]) => values && peak(values) > 0);
}

/** Draws a panel's title and scale, and returns the function from a value to its height. */
function panel(pen, title, top, height, low, high, ticks) {
  if (!(high > low)) high = low + 1;
  const y = (value) => top + (height * (high - value)) / (high - low);
  write(pen, title, LEFT, top - 11, "left", INK);
  for (const tick of ticks ?? valueTicks(low, high, height / 32)) {
    box(pen, LINE, LEFT, Math.round(y(tick)), plotWidth(chart), 1);
    const style =
      Math.abs(tick) < 1e5
        ? { maximumSignificantDigits: 6 }
        : { notation: "compact", maximumSignificantDigits: 3 };
    write(
      pen,
      (tick + 0).toLocaleString("en", style).replace("-", "−"),
      LEFT - 5,
      y(tick),
      "right",
    );
  }
  return y;
}

function stroke(pen, points, colour, dashes = []) {
  pen.beginPath();
  for (const [x, y] of points) pen.lineTo(x, y);
  Object.assign(pen, { strokeStyle: colour, lineWidth: 1.4, lineJoin: "round" });
  pen.setLineDash(dashes);
  pen.stroke();
}

function drawPower(pen, shown, top, height) {
  const stacks = shown.map((bin) => {
    const ends = [0, 0];
    const pieces = bands().flatMap(({ values, colour, sign }) =>
      [Math.min, Math.max].map((side, up) => {
        const base = ends[up];
        return [colour, base, (ends[up] += mean(values, bin, (value) => side(sign * value, 0)))];
      }),
    );
    return { bin, pieces, ends, demand: mean(unpacked.get("demand"), bin) };
  });
  const low = Math.min(...stacks.map((s) => s.ends[0])),
    high = Math.max(...stacks.map((s) => Math.max(s.ends[1], s.demand)));
  const y = panel(pen, `Power (${data.powerUnit})`, top, height, low, 1.02 * high);
  for (const { bin, pieces } of stacks) {
    for (const [colour, from, to] of pieces)
      box(pen, colour, bin.left, y(from), bin.right - bin.left, y(to) - y(from));
  }
  stroke(
    pen,
    stacks.flatMap(({ bin, demand }) => [
      [bin.left, y(demand)],
      [bin.right, y(demand)],
    ]),
    INK,
  );
}

function drawEnergy(pen, shown, top, height) {
  const y = panel(pen, `Stored energy (${data.energyUnit})`, top, height, 0, data.capacity);
  const single = shown[0].end - shown[0].first === 1,
    { first, left } = shown[0];
  const points = (values) =>
    single
      ? [
          [left, y(first ? values[first - 1] : data.stored)],
          ...shown.map((bin) => [bin.right, y(values[bin.first])]),
        ]
      : shown.map((bin) => [(bin.left + bin.right) / 2, y(mean(values, bin))]);
  if (data.reference !== null && data.reference !== view.strategy) {
    stroke(pen, points(seriesOf(data.reference, "energy")), FAINT, [3, 3]);
  }
  stroke(pen, points(seriesOf(view.strategy, "energy")), GREEN);
}

function drawFrequency(pen, shown, top, height) {
  const { nominal, min, max } = data.band,
    values = seriesOf(view.strategy, "deviation");
  const ranges = shown.map((bin) => extent(values, bin).map((value) => nominal + value)),
    margin = (max - min) / 8;
  const low = Math.min(min, ...ranges.map((r) => r[0])),
    high = Math.max(max, ...ranges.map((r) => r[1]));
  const y = panel(pen, "Frequency (Hz) and its band", top, height, low - margin, high + margin, [
    min,
    nominal,
    max,
  ]);
  box(pen, "#6aa84f22", LEFT, y(max), plotWidth(chart), y(min) - y(max));
  shown.forEach((bin, index) => {
    const [least, most] = ranges[index],
      outside = least < min - margin / 50 || most > max + margin / 50;
    box(
      pen,
      outside ? RED : DEEP,
      bin.left,
      y(most) - 1,
      bin.right - bin.left,
      y(least) - y(most) + 2,
    );
  });
}

function drawDispatch() {
  const panels = [[drawPower, chart.clientWidth < 600 ? 200 : 280]];
  if (data.generators.length) panels.push([drawFleet, LANE * data.generators.length]);
  if (seriesOf(view.strategy, "energy")) panels.push([drawEnergy, 96]);
  if (data.band) panels.push([drawFrequency, 96]);
  const marks = lanes(),
    floor = panels.reduce((sum, [, height]) => sum + height + 30, 0) + 9 * marks.length;
  const pen = surface(chart, floor + 24),
    width = plotWidth(chart),
    ratio = devicePixelRatio;
  const x = (time) =>
    Math.round(ratio * (LEFT + width * clamp((time - view.from) / (view.to - view.from), 0, 1))) /
    ratio;
  const shown = bins().map((bin) => ({ ...bin, left: x(bin.from), right: x(bin.to) }));

  const outages = outagesIn(view).map(({ unit, from, to }) => [
    `${unit} is out`,
    x(from),
    x(to) - x(from),
  ]);
  for (const [, left, wide] of outages) box(pen, "#8e5bb52e", left, 24, wide || 1, floor - 24);
  let top = 24;
  for (const [draw, height] of panels) {
    draw(pen, shown, top, height);
    top += height + 30;
  }
  marks.forEach(([, values, colour], lane) => {
    for (const bin of shown) {
      pen.globalAlpha = colour === AMBER ? mean(values, bin) : Number(peak(part(values, bin)) > 0);
      box(pen, colour, bin.left, top - 22 + 9 * lane, bin.right - bin.left, 7);
    }
  });
  pen.globalAlpha = 1;
  for (const [text, left, wide] of outages) {
    if (pen.measureText(text).width < wide) write(pen, text, left + 4, 34, "left", INK);
  }
  timeAxis(pen, view.from, view.to, width, floor);

  const pointed = view.pointer === null ? undefined : shown.find((bin) => view.pointer < bin.to);
  if (pointed) {
    const [left, right] =
      view.anchor === null ? [pointed.left, pointed.right] : [x(view.anchor), x(view.pointer)];
    box(pen, "#06385126", left, 24, right - left || 1, floor - 24);
  }
  describe(
    pointed ?? { ...shown[0], end: shown.at(-1).end, to: view.to },
    shown[0].end - shown[0].first,
  );
}

/** The legend, with the values of one bin or of the whole view. */
function describe(bin, size) {
  const single = bin.end - bin.first === 1,
    own = (key) => seriesOf(view.strategy, key);
  const power = (values) => `${numberText(mean(values, bin), single ? 4 : 3)} ${data.powerUnit}`;
  const stored = (values) => `${numberText(values[bin.end - 1])} ${data.energyUnit}`;
  const entries = [
    ["Demand", INK, power(unpacked.get("demand"))],
    ...bands().map(({ name, colour, values }) => [name, colour, power(values)]),
  ];
  if (data.generators.length) entries.push(["Running", "#4d4541", runningText(bin)]);
  if (own("energy")) entries.push(["Stored at the end", GREEN, stored(own("energy"))]);
  if (own("energy") && data.reference !== null && data.reference !== view.strategy) {
    entries.push(["In the optimum (dashed)", FAINT, stored(seriesOf(data.reference, "energy"))]);
  }
  if (data.band) {
    const range = extent(own("deviation"), bin).map((value) =>
      Number.isFinite(value) ? (data.band.nominal + value).toFixed(2) : "–",
    );
    entries.push(["Frequency", DEEP, `${[...new Set(range)].join(" to ")} Hz`]);
  }
  for (const [name, values, colour] of lanes()) {
    const share = mean(values, bin, (value) => (colour === AMBER ? value : Number(value > 0)));
    entries.push([
      name,
      colour,
      single ? (share ? "yes" : "no") : `${numberText(100 * share, 2)} % of the time`,
    ]);
  }
  const out = outagesIn(bin).map(({ unit }) => unit);
  if (out.length) entries.push(["Out of service", "#8e5bb555", [...new Set(out)].join(", ")]);

  byId("readout").replaceChildren(
    ...entries.map(([name, colour, value]) => {
      const [entry, swatch, number] = ["span", "i", "b"].map((tag) => document.createElement(tag));
      swatch.style.background = colour;
      number.textContent = value;
      entry.append(swatch, name, number);
      return entry;
    }),
  );
  const sameDay = midnight(bin.from) === midnight(bin.to - 1),
    span = size * STEP,
    length = span < HOUR ? `${numberText(span / 60, 3)} min` : `${numberText(span / HOUR, 3)} h`;
  byId("shown").textContent =
    `${data.strategies[view.strategy].label}, ${dayText(bin.from)} ${clockText(bin.from)} to ` +
    (sameDay
      ? clockText(bin.to).replace(/^00:00$/, "24:00")
      : `${dayText(bin.to)} ${clockText(bin.to)}`) +
    (single ? "" : ". Mean powers") +
    (size > 1 ? `; a bar is ${length}:` : ":");
}
