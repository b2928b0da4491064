// A small SVG plot with two linear axes.

import { compact, number } from "./numbers.js";
import { made } from "./page.js";

const TICK_DIGITS = 10; // enough to tell any two ticks apart, and too few to show rounding errors
const TITLE_WIDTH = 28; // in pixels: the vertical axis's title, and the gaps beside its labels
const LABEL_GAP = 24; // in pixels, between the labels of the horizontal axis

function ticks([low, high], most) {
  const rough = (high - low) / most;
  const unit = 10 ** Math.floor(Math.log10(rough));
  const step = unit * [1, 2, 5, 10].find((multiple) => multiple * unit >= rough);
  const first = Math.ceil(low / step - 1e-9);
  return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, i) => (first + i) * step);
}

function tickLabel({ range, format }, tick) {
  const hasMillions = Math.max(...range.map(Math.abs)) >= 1e6;
  return (format ?? (hasMillions ? compact : number))(tick, TICK_DIGITS);
}

const widened = ({ range: [low, high], ...axis }) => ({ ...axis, range: [low, high > low ? high : low + 1] });
const scale = ([low, high], from, to) => (value) => from + ((value - low) / (high - low)) * (to - from);

export class Plot {
  /** Each axis is {label, range, format}. `description` is read out in place of the picture. */
  constructor(holder, description, xAxis, yAxis, { height = 250, top = 8 } = {}) {
    const width = holder.clientWidth;
    this.axes = [widened(xAxis), widened(yAxis)];
    this.series = [];
    this.svg = element("svg", { width, height, role: "img", "aria-label": description });
    this.svg.addEventListener("pointermove", (event) => this.hover(event));
    this.svg.addEventListener("pointerleave", () => (this.readout.hidden = true));
    this.readout = Object.assign(made("output"), { hidden: true });

    const download = Object.assign(made("button", "CSV"), { type: "button" });
    download.setAttribute("aria-label", `Download as CSV: ${description}`);
    download.addEventListener("click", () => this.download(`${holder.id}.csv`));
    holder.replaceChildren(this.svg, download, this.readout);
    this.drawAxes(width, height, top);
  }

  /** The margins are as wide as the labels turn out to be. */
  drawAxes(width, height, top) {
    const [xAxis, yAxis] = this.axes;
    const yTicks = ticks(yAxis.range, 6);
    const xLabelWidth = this.widest(xAxis, ticks(xAxis.range, 10));
    this.left = TITLE_WIDTH + this.widest(yAxis, yTicks);
    this.right = width - xLabelWidth / 2 - 2;
    this.top = top;
    this.bottom = height - 42;
    this.x = scale(xAxis.range, this.left, this.right);
    this.y = scale(yAxis.range, this.bottom, this.top);

    for (const tick of yTicks) {
      this.add("line", { class: "grid", x1: this.left, x2: this.right, y1: this.y(tick), y2: this.y(tick) });
      this.text(tickLabel(yAxis, tick), this.left - 6, this.y(tick) + 4, "end");
    }
    const room = (this.right - this.left) / (xLabelWidth + LABEL_GAP);
    for (const tick of ticks(xAxis.range, Math.min(room, 10))) {
      this.text(tickLabel(xAxis, tick), this.x(tick), this.bottom + 19, "middle");
    }
    this.text(xAxis.label, (this.left + this.right) / 2, height - 5, "middle");
    const middle = (this.top + this.bottom) / 2;
    this.text(yAxis.label, 12, middle, "middle").setAttribute("transform", `rotate(-90 12 ${middle})`);
  }

  /** The width of the widest label of these ticks, in pixels. */
  widest(axis, values) {
    const labels = values.map((tick) => this.text(tickLabel(axis, tick), 0, 0));
    const widest = Math.max(...labels.map((label) => label.getComputedTextLength()));
    for (const label of labels) label.remove();
    return widest;
  }

  add(tag, attributes) {
    return this.svg.appendChild(element(tag, attributes));
  }

  /** At a position in pixels. */
  text(content, x, y, anchor = "start", kind = "") {
    return Object.assign(this.add("text", { x, y, "text-anchor": anchor, class: kind }), { textContent: content });
  }

  /** Data that hovering shows, and that the download holds. */
  record(name, xs, ys) {
    this.series.push({ name, xs, ys });
  }

  hover({ clientX, clientY }) {
    const box = this.svg.getBoundingClientRect();
    const [left, top] = [clientX - box.left, clientY - box.top];
    const [formatX, formatY] = this.axes.map((axis) => axis.format ?? number);
    const distance = (x) => Math.abs(this.x(x) - left);
    const lines = this.series.map(({ name, xs, ys }) => {
      const k = xs.reduce((best, x, i) => (distance(x) < distance(xs[best]) ? i : best), 0);
      return `${name}: ${formatY(ys[k])} at ${formatX(xs[k])}`;
    });
    const back = (scale, pixel) => (pixel - scale(0)) / (scale(1) - scale(0));
    this.readout.textContent = this.describe?.(back(this.x, left), back(this.y, top)) ?? lines.join("\n");
    this.readout.classList.toggle("left", left > box.width / 2);
    this.readout.hidden = false;
  }

  download(name) {
    const header = this.header ?? ["Series", ...this.axes.map((axis) => axis.label)];
    const rows = this.series.flatMap(({ name, xs, ys }) => xs.map((x, k) => [name, x, ys[k]]));
    const cell = (value) => (typeof value === "string" ? `"${value.replaceAll('"', '""')}"` : value);
    const text = [header, ...rows].map((row) => `${row.map(cell).join(",")}\n`).join("");
    const href = URL.createObjectURL(new Blob([text], { type: "text/csv" }));
    Object.assign(document.createElement("a"), { href, download: name }).click();
    URL.revokeObjectURL(href);
  }

  area(xs, lows, highs, kind) {
    const edge = (ys) => xs.map((x, i) => `${this.x(x)},${this.y(ys[i])}`);
    this.add("polygon", { class: kind, points: [...edge(highs), ...edge(lows).reverse()].join(" ") });
  }

  line(xs, ys, kind, name) {
    if (name) this.record(name, xs, ys);
    this.add("polyline", { class: kind, fill: "none", points: xs.map((x, i) => `${this.x(x)},${this.y(ys[i])}`).join(" ") });
  }

  box([x0, x1], [y0, y1], attributes, tag = "rect") {
    const size = { width: Math.max(this.x(x1) - this.x(x0), 0), height: this.y(y0) - this.y(y1) };
    return this.add(tag, { x: this.x(x0), y: this.y(y1), ...size, ...attributes });
  }

  point(x, y, kind = "point", radius = 6) {
    this.add("circle", { class: kind, cx: this.x(x), cy: this.y(y), r: radius });
  }

  cross(x, y, kind) {
    this.add("path", { class: kind, d: crossAt(this.x(x), this.y(y)) });
  }

  /** Entries are [label, kind, shape], where the shape is "line" if left out. They wrap on a phone. */
  legend(entries) {
    const legend = Object.assign(made("ul"), { className: "legend" });
    for (const [label, kind, shape = "line"] of entries) {
      const [tag, attributes] = SWATCHES[shape];
      const swatch = element("svg", { width: 20, height: 12, "aria-hidden": true });
      swatch.append(element(tag, { class: kind, ...attributes }));
      legend.appendChild(made("li")).append(swatch, label);
    }
    this.svg.before(legend);
  }
}

const crossAt = (x, y) => `M${x - 4},${y - 4} l8,8 m0,-8 l-8,8`;
const SWATCHES = {
  line: ["line", { x1: 0, x2: 20, y1: 6, y2: 6 }],
  area: ["rect", { width: 20, height: 12 }],
  point: ["circle", { cx: 10, cy: 6, r: 3.5 }],
  cross: ["path", { d: crossAt(10, 6) }],
};

function element(tag, attributes) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  return made;
}
