// The panels that the page makes itself, from what it has collected.

export const historySeconds = 60;
const waterfallSeconds = 20;
const tickSeconds = 0.1;

export const shown = (value, digits, unit) => (value == null ? "–" : `${value.toFixed(digits)} ${unit}`.trim());

const secondsOf = (tick, ticks) => (tick.AtMS - ticks.at(-1).AtMS) / 1000;

// withHold adds the peak hold, which is kept at its true level, to a spectrum that is drawn against its carrier.
export function withHold(analysis, hold) {
  const panel = analysis.Spectrum;
  if (!panel || !hold) return panel;
  const Y = hold.map((level) => level - analysis.Carriers[0]);
  const Max = Math.max(panel.Y.Max, 10 * Math.ceil(Math.max(...Y) / 10));
  return { ...panel, Y: { ...panel.Y, Max }, Series: [{ Name: "peak hold", Style: "hold", X: panel.Series[0].X, Y }, ...panel.Series] };
}

// history draws one of the ticks' figures, on an axis that spans at least least, and from 0 if it is a count or a share.
export function history(ticks, index, { Title, unit, least, fromZero, Whole }) {
  const Y = ticks.map((t) => t.Figures[index]);
  const values = Y.filter((v) => v !== null);
  const [low, high] = values.length ? [Math.min(...values), Math.max(...values)] : [0, 0];
  const step = least / 2;
  const Min = fromZero ? 0 : step * Math.floor(low / step - 0.5);
  const Max = Math.max(Min + least, step * Math.ceil(high / step + (fromZero ? 0 : 0.5)));
  return {
    Title, Series: [{ Name: "", Style: "line", X: ticks.map((t) => secondsOf(t, ticks)), Y }],
    X: { Label: "Time (s)", Unit: "s", Min: -historySeconds, Max: 0 }, Y: { Label: unit, Unit: Whole ? "" : unit, Min, Max, Whole },
  };
}

// The colours run from dark to light, as viridis does, so that they read in grey too.
const stops = [[20, 10, 50], [60, 80, 140], [33, 145, 140], [95, 200, 98], [253, 231, 37]];
const palette = Array.from({ length: 256 }, (_, i) => {
  const place = (i / 256) * (stops.length - 1);
  const [from, to] = stops.slice(Math.floor(place));
  return [...from.map((part, k) => part + (to[k] - part) * (place % 1)), 255];
});

// waterfall takes the spectrum's axis, if there is one, so that the two line up.
export function waterfall(allTicks, { ReachHz, StepHz }, axis) {
  const ticks = allTicks.filter((t) => t.Row && secondsOf(t, allTicks) > -waterfallSeconds);
  if (!ticks.length) return { Title: "Waterfall", Absent: "No samples" };
  let [low, high] = [Infinity, -Infinity];
  for (const t of ticks) {
    t.sorted ??= Float32Array.from(t.Row.filter((v) => v !== null)).sort();
    if (t.sorted.length) [low, high] = [Math.min(low, t.sorted[t.sorted.length >> 5]), Math.max(high, t.sorted.at(-1))];
  }
  // Noise by itself stays dark.
  const bottom = high > -Infinity ? 10 * Math.max(Math.floor(low / 10), Math.ceil(high / 10) - 10) : -100;
  const top = Math.max(bottom + 40, 10 * Math.ceil(high / 10));
  // A row stands until the next, unless the stream has stalled.
  const rows = Array(Math.round(waterfallSeconds / tickSeconds));
  for (const t of ticks) {
    const at = Math.round(-secondsOf(t, allTicks) / tickSeconds);
    rows.fill(t.Row, Math.max(0, at - 3), at + 1);
  }
  const points = ticks[0].Row.length;
  const image = new ImageData(points, rows.length);
  rows.forEach((row, r) => row.forEach((level, i) => {
    const shade = palette[level === null ? 0 : Math.max(0, Math.min(255, Math.floor(((level - bottom) / (top - bottom)) * 256)))];
    for (let k = 0; k < 4; k++) image.data[4 * (r * points + i) + k] = shade[k];
  }));
  const sheet = Object.assign(document.createElement("canvas"), { width: points, height: rows.length });
  sheet.getContext("2d").putImageData(image, 0, 0);
  const reach = ReachHz / 1e6;
  return {
    Title: "Waterfall of the samples", Note: `dark is ${bottom} dBFS and yellow ${top}, in ${(StepHz / 1e3).toPrecision(3)} kHz`, Series: [],
    X: axis ?? { Label: "Offset from the carrier (MHz)", Min: -reach, Max: reach }, Y: { Label: "Time (s)", Unit: "s", Min: -waterfallSeconds, Max: 0 },
    paint(pen, x, y) {
      pen.imageSmoothingEnabled = false;
      pen.drawImage(sheet, x.pixel(-reach), y.toPixel, x.pixel(reach) - x.pixel(-reach), y.fromPixel - y.toPixel);
    },
    read: (mhz, seconds) => shown(rows[Math.floor(-seconds / tickSeconds)]?.[Math.floor(((mhz / reach + 1) / 2) * points)], 1, "dBFS"),
  };
}
