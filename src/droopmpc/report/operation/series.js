// The series that series.py packed. Times are seconds on the island's clock.
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const HOUR = 3600,
  DAY = 86400,
  MISSING = -32768;
const STEP = data.seconds * data.stride,
  COUNT = Math.ceil(data.steps / data.stride);
const START = data.start,
  END = START + data.steps * data.seconds;

async function inflate(packed) {
  const text = atob(packed),
    deflated = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) deflated[i] = text.charCodeAt(i);
  const stream = new Response(deflated).body.pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

async function unpack() {
  const bytes = await inflate(data.packed),
    half = bytes.length / 2;
  return new Map(
    data.quanta.map(([key, quantum], row) => {
      const values = new Float32Array(COUNT);
      for (let i = 0, at = row * COUNT, level = 0; i < COUNT; i++, at++) {
        level = ((level + bytes[at] + 256 * bytes[half + at]) << 16) >> 16;
        values[i] = level === MISSING ? NaN : level * quantum;
      }
      return [key, values];
    }),
  );
}
const unpacked = await unpack();
const seriesOf = (strategy, key) => unpacked.get(`${strategy}.${key}`);

const view = {
  strategy: data.first,
  quantity: 0,
  from: START,
  to: END,
  pointer: null,
  anchor: null,
};

const clamp = (value, least, most) => Math.min(Math.max(value, least), most);
const midnight = (time) => DAY * Math.floor(time / DAY);
const stepAt = (time) => Math.floor((time - START) / STEP);
const peak = (values) => values.reduce((most, value) => (value > most ? value : most), 0);
const iso = (time) => new Date(1000 * time).toISOString();
const dateText = (time, parts) =>
  new Date(1000 * time).toLocaleDateString("en-GB", { timeZone: "UTC", ...parts });
const dayText = (time) => dateText(time, { day: "numeric", month: "short", year: "numeric" });
const clockText = (time) => iso(time).slice(11, STEP % 60 ? 19 : 16);
const numberText = (value, digits = 4) =>
  Number.isNaN(value)
    ? "–"
    : (value + 0).toLocaleString("en", { maximumSignificantDigits: digits }).replace("-", "−");
