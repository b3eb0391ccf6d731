// A plot draws one panel, as package chart describes it, into a figure, and reads it out under the pointer.

const margin = { left: 50, right: 12, top: 8, bottom: 34 };
const dashes = { twin: [5, 3], theory: [3, 3] };

export const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue("--" + name).trim();

// setText leaves a node alone if it can, so that a selection in it survives.
export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

export function element(tag, text, className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

class Scale {
  constructor(axis, fromPixel, toPixel) {
    Object.assign(this, { axis, fromPixel, toPixel, linear: axis.Log ? Math.log10 : (v) => v });
    [this.low, this.high] = [this.linear(axis.Min), this.linear(axis.Max)];
    this.unit = axis.Unit ?? axis.Label.match(/\((dBm|dB|[kM]Hz)\b/)?.[1] ?? "";
  }

  pixel(value) {
    return this.fromPixel + ((this.linear(value) - this.low) / (this.high - this.low)) * (this.toPixel - this.fromPixel);
  }

  value(pixel) {
    const v = this.low + ((pixel - this.fromPixel) / (this.toPixel - this.fromPixel)) * (this.high - this.low);
    return this.axis.Log ? 10 ** v : v;
  }

  // ticks gives round values that are at least so many pixels apart, with their labels.
  ticks(pixels) {
    const least = ((this.high - this.low) * pixels) / Math.abs(this.toPixel - this.fromPixel);
    const decade = 10 ** Math.floor(Math.log10(least));
    const step = Math.max(this.axis.Log || this.axis.Whole ? 1 : 0, decade * [1, 2, 5, 10].find((m) => m * decade >= least));
    const all = [];
    for (let i = Math.ceil(this.low / step - 1e-6); i * step <= this.high + step * 1e-6; i++) {
      const v = Number((i * step).toPrecision(10));
      all.push(this.axis.Log ? [10 ** v, v ? "1e" + v : "1"] : [v, String(v)]);
    }
    return all;
  }

  // text has as many digits as a pixel can tell.
  text(value) {
    if (this.axis.Log) return value.toExponential(1);
    const digits = this.axis.Whole ? 0 : Math.min(9, Math.max(1, Math.ceil(Math.log10(500 / (this.high - this.low)))));
    return `${value.toFixed(digits)} ${this.unit}`.trim();
  }
}

// colours gives each series its own, but that a twin shares the one before it.
function colours(series) {
  let next = 0;
  return series.map(({ Style }) => {
    const fixed = { limit: "ink", theory: "faint", hold: "hold", twin: `curve${next - 1}` }[Style];
    return colour(fixed ?? `curve${next++ % 4}`);
  });
}

// valueAt is a curve's height at x, or undefined where it has none.
function valueAt({ X, Y }, x) {
  for (let i = 1; i < X.length; i++) {
    if (X[i - 1] !== null && X[i] !== null && (X[i - 1] - x) * (X[i] - x) <= 0 && X[i] !== X[i - 1]) {
      return Y[i - 1] === null || Y[i] === null ? undefined : Y[i - 1] + ((Y[i] - Y[i - 1]) * (x - X[i - 1])) / (X[i] - X[i - 1]);
    }
  }
}

export class Plot {
  constructor(figure) {
    figure.append(document.getElementById("plot").content.cloneNode(true));
    [this.caption, this.legend, this.canvas, this.readout] = ["figcaption", ".legend", "canvas", "output"].map((s) => figure.querySelector(s));
    this.figure = figure;
    const point = (pointer) => {
      this.pointer = pointer;
      this.draw();
    };
    for (const type of ["pointermove", "pointerdown"]) this.canvas.addEventListener(type, (e) => point([e.offsetX, e.offsetY]));
    this.canvas.addEventListener("pointerleave", (e) => e.pointerType === "touch" || point(null)); // a finger hides what it points at
    document.addEventListener("pointerdown", (e) => e.target !== this.canvas && this.pointer && point(null));
    new ResizeObserver(() => this.draw()).observe(this.canvas);
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.draw());
  }

  // A panel with no axes shows its Absent text. One with paint and read draws and reads its own image.
  show(panel) {
    this.panel = panel;
    setText(this.caption, panel.Title);
    this.canvas.setAttribute("aria-label", panel.Title);
    this.draw();
  }

  draw() {
    const { canvas, panel } = this;
    const series = panel?.Series ?? [];
    const inks = colours(series);
    this.showLegend(series, inks);
    const [width, height] = [canvas.clientWidth, canvas.clientHeight];
    if (!panel || width < 100) return;
    [canvas.width, canvas.height] = [Math.round(width * devicePixelRatio), Math.round(height * devicePixelRatio)];
    const pen = canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    Object.assign(pen, { font: "11px system-ui, sans-serif", textAlign: "center", textBaseline: "middle", fillStyle: colour("faint") });
    this.readout.hidden = true;
    if (!panel.X) return pen.fillText(panel.Absent, width / 2, height / 2, width);

    const box = { left: margin.left, right: width - margin.right, top: margin.top, bottom: height - margin.bottom };
    const spare = panel.Square ? Math.max(0, box.right - box.left - (box.bottom - box.top)) / 2 : 0;
    Object.assign(box, { left: box.left + spare, right: box.right - spare });
    const [x, y] = [new Scale(panel.X, box.left, box.right), new Scale(panel.Y, box.bottom, box.top)];
    drawAxes(pen, box, x, y, width, height);
    pen.rect(box.left, box.top - 1, box.right - box.left, box.bottom - box.top + 2);
    pen.clip();
    panel.paint?.(pen, x, y);
    series.forEach((s, i) => drawSeries(pen, s, inks[i], x, y));
    if (this.pointer) this.readOut(pen, box, x, y);
  }

  showLegend(series, inks) {
    const key = JSON.stringify([series.map((s) => s.Name), inks, this.panel?.Note]);
    if (key === this.legendKey) return;
    this.legendKey = key;
    this.legend.replaceChildren(...series.flatMap((s, i) => {
      const swatches = (dashes[s.Style] ? ["dashed", "dashed"] : [s.Style]).map((kind) => element("i", "", kind));
      for (const swatch of swatches) swatch.style.background = inks[i];
      const entry = element("span", s.Name);
      entry.prepend(...swatches);
      return s.Name ? [entry] : [];
    }), this.panel?.Note ?? "");
  }

  readOut(pen, box, x, y) {
    const [left, top] = this.pointer;
    if (left < box.left || left > box.right || top < box.top || top > box.bottom) return;
    const [atX, atY] = [x.value(left), y.value(top)];
    const lines = [x.text(atX)];
    for (const s of this.panel.Series.filter((s) => s.Style !== "cloud" && s.Style !== "marks")) {
      const value = valueAt(s, atX);
      if (value !== undefined) lines.push((s.Name ? s.Name + ": " : "") + y.text(value));
    }
    if (this.panel.Square) lines.splice(0, 1, "I " + x.text(atX), "Q " + y.text(atY));
    if (this.panel.read) lines.push(y.text(atY), this.panel.read(atX, atY));
    pen.strokeStyle = colour("faint");
    pen.setLineDash([]);
    line(pen, left, box.top, left, box.bottom);
    if (this.panel.Square || this.panel.read) line(pen, box.left, top, box.right, top);
    setText(this.readout, lines.join("\n"));
    this.readout.hidden = false;
    const width = this.readout.offsetWidth;
    this.readout.style.left = Math.max(0, left + 10 + width > this.canvas.clientWidth ? left - 10 - width : left + 10) + "px";
  }
}

function line(pen, x0, y0, x1, y1) {
  pen.lineWidth = 1;
  pen.beginPath();
  pen.moveTo(x0, y0);
  pen.lineTo(x1, y1);
  pen.stroke();
}

function drawAxes(pen, box, x, y, width, height) {
  pen.strokeStyle = colour("grid");
  for (const [value, label] of x.ticks(box.right - box.left < 250 ? 30 : 45)) {
    line(pen, x.pixel(value), box.top, x.pixel(value), box.bottom + 3);
    pen.fillText(label, x.pixel(value), box.bottom + 11);
  }
  const middle = (box.left + box.right) / 2;
  pen.fillText(x.axis.Label, middle, height - 7, 2 * Math.min(middle, width - middle));
  pen.textAlign = "right";
  for (const [value, label] of y.ticks(16)) {
    line(pen, box.left - 3, y.pixel(value), box.right, y.pixel(value));
    pen.fillText(label, box.left - 5, y.pixel(value));
  }
  pen.save();
  pen.textAlign = "center";
  pen.translate(box.left - margin.left + 7, (box.top + box.bottom) / 2);
  pen.rotate(-Math.PI / 2);
  pen.fillText(y.axis.Label, 0, 0, box.top + box.bottom);
  pen.restore();
  pen.beginPath();
}

function drawSeries(pen, { X, Y, Style }, ink, x, y) {
  Object.assign(pen, { strokeStyle: ink, fillStyle: ink, lineWidth: Style === "hold" ? 1 : 1.5, lineJoin: "round", lineCap: "round" });
  pen.setLineDash(dashes[Style] ?? []);
  pen.beginPath();
  const dot = { cloud: 2, marks: 8 }[Style];
  let joined = false;
  X.forEach((value, i) => {
    const drawn = value !== null && Y[i] !== null;
    const [left, top] = [x.pixel(value), y.pixel(Y[i])];
    if (drawn && dot) pen.fillRect(left - dot / 2, top - dot / 2, dot, dot);
    else if (drawn) {
      if (!joined) pen.moveTo(left - 0.1, top); // so that a point between two gaps shows
      pen.lineTo(left, top);
    }
    joined = drawn;
  });
  pen.stroke();
}
