// The year as a carpet of days and hours: the chosen strategy, and the optimum below it.
const carpet = byId("carpet"),
  FIRST_DAY = midnight(START),
  DAYS = Math.ceil((END - FIRST_DAY) / DAY);

function totalOf(kind) {
  return (strategy) =>
    data.layers.reduce((total, layer, index) => {
      const power = seriesOf(strategy, `power${index}`);
      return layer.kind === kind ? total.map((value, step) => value + power[step]) : total;
    }, new Float32Array(COUNT));
}
const named = (key) => (strategy) => seriesOf(strategy, key) ?? new Float32Array(COUNT);

const quantities = [
  ["Generators", totalOf("generators"), [77, 45, 20], data.powerUnit],
  ["Generators running", runningCount, [60, 50, 90], ""],
  ["Stored energy", named("energy"), [40, 105, 30], data.energyUnit],
  ["Renewables used", totalOf("renewables"), [10, 90, 140], data.powerUnit],
  ["Curtailed", named("curtailed"), [190, 120, 0], data.powerUnit],
  ["Unserved", named("unserved"), [209, 38, 26], data.powerUnit],
  ["Dumped", named("dumped"), [200, 95, 10], data.powerUnit],
  ["Reserve shortfall", named("reserve_shortfall"), [110, 60, 160], data.powerUnit],
  ["Demand", () => unpacked.get("demand"), [6, 56, 81], data.powerUnit],
]
  .map(([name, read, colour, unit]) => ({
    name,
    read,
    colour,
    unit,
    top: peak(data.strategies.map((_, strategy) => peak(read(strategy)))),
  }))
  .filter((quantity) => quantity.top > 0 || quantity.name === "Demand");

function carpetImage(values, { colour, top }) {
  // A cell shows the largest of its steps, so that a rare event is not lost.
  const rows = clamp(Math.round(DAY / STEP), 1, 96),
    span = DAY / rows,
    image = new ImageData(DAYS, rows);
  for (let cell = 0; cell < DAYS * rows; cell++) {
    const time = FIRST_DAY + cell * span,
      first = stepAt(time);
    if (first < 0 || time >= END) continue;
    const share =
      peak(values.subarray(first, Math.max(stepAt(time + span), first + 1))) / (top || 1);
    const depth = share > 0 ? 0.1 + 0.9 * share : 0;
    image.data.set(
      [...colour.map((c) => 250 + (c - 250) * depth), 255],
      4 * ((cell % rows) * DAYS + Math.floor(cell / rows)),
    );
  }
  const canvas = new OffscreenCanvas(DAYS, rows);
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas;
}

function drawYear() {
  const quantity = quantities[view.quantity],
    height = 120,
    pitch = height + 28;
  const strategies = [...new Set([view.strategy, data.reference ?? view.strategy])];
  const pen = surface(carpet, pitch * strategies.length + 18),
    width = plotWidth(carpet);
  pen.imageSmoothingEnabled = DAYS > width * devicePixelRatio;
  strategies.forEach((strategy, place) => {
    const top = 24 + place * pitch;
    write(pen, data.strategies[strategy].label, LEFT, top - 10, "left", INK);
    pen.drawImage(carpetImage(quantity.read(strategy), quantity), LEFT, top, width, height);
    for (const hour of [6, 12, 18])
      write(pen, `${hour}:00`, LEFT - 5, top + (height * hour) / 24, "right");
  });
  const bottom = pitch * strategies.length - 4,
    x = (time) => LEFT + (width * (time - FIRST_DAY)) / (DAYS * DAY);
  timeAxis(pen, FIRST_DAY, FIRST_DAY + DAYS * DAY, width, bottom, DAY);
  if (view.to - view.from < END - START) {
    pen.strokeStyle = "#d1261a";
    pen.strokeRect(x(view.from) - 0.5, 23.5, x(view.to) - x(view.from) + 1, height + 1);
  }
  byId("scale").style.background = `linear-gradient(to right, #fafafa, rgb(${quantity.colour}))`;
  byId("top").textContent = `${numberText(quantity.top)} ${quantity.unit}`;
}
