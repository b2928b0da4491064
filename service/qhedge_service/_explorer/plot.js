// A small SVG plot with two linear axes.

export const number = (value, most = 4, least = 1) =>
  (value + 0)
    .toLocaleString("en-US", { maximumSignificantDigits: most, minimumSignificantDigits: least })
    .replace("-", "−");
/** Keeps trailing zeros, so that amounts side by side show the same precision. */
export const amount = (value) => (value ? number(value, 4, 4) : "0");
export const percent = (share, digits = 3) => `${number(100 * share, digits)}%`;

function ticks([low, high], most) {
  const rough = (high - low) / most;
  const unit = 10 ** Math.floor(Math.log10(rough));
  const step = unit * [1, 2, 5, 10].find((multiple) => multiple * unit >= rough);
  const first = Math.ceil(low / step - 1e-9);
  return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, i) => (first + i) * step);
}

export class Plot {
  /** Each axis is {label, range, format}. `description` is read out in place of the picture. */
  constructor(holder, description, xAxis, yAxis, height = 270) {
    const width = holder.clientWidth;
    Object.assign(this, { left: 58, right: width - 18, top: 26, bottom: height - 42 });
    const widened = ([low, high]) => (high > low ? [low, high] : [low, low + 1]);
    const scale = ([low, high], from, to) => (v) => from + ((v - low) / (high - low)) * (to - from);
    const [xRange, yRange] = [widened(xAxis.range), widened(yAxis.range)];
    this.x = scale(xRange, this.left, this.right);
    this.y = scale(yRange, this.bottom, this.top);
    this.svg = element("svg", { width, height, role: "img", "aria-label": description });
    Object.assign(this, { axes: [xAxis, yAxis], series: [] });
    const download = Object.assign(document.createElement("button"), { type: "button", textContent: "CSV" });
    download.setAttribute("aria-label", `Download as CSV: ${description}`);
    download.addEventListener("click", () => this.download(`${holder.id}.csv`));
    this.readout = Object.assign(document.createElement("output"), { hidden: true });
    holder.replaceChildren(this.svg, download, this.readout);
    this.svg.addEventListener("pointermove", (event) => this.hover(event));
    this.svg.addEventListener("pointerleave", () => (this.readout.hidden = true));

    for (const tick of ticks(yRange, 6)) {
      this.add("line", { class: "grid", x1: this.left, x2: this.right, y1: this.y(tick), y2: this.y(tick) });
      this.text((yAxis.format ?? number)(tick), this.left - 6, this.y(tick) + 4, "end");
    }
    for (const tick of ticks(xRange, Math.max(4, width / 75))) {
      this.text((xAxis.format ?? number)(tick), this.x(tick), this.bottom + 16, "middle");
    }
    this.text(xAxis.label, (this.left + this.right) / 2, height - 5, "middle");
    const middle = (this.top + this.bottom) / 2;
    this.text(yAxis.label, 11, middle, "middle").setAttribute("transform", `rotate(-90 11 ${middle})`);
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

  point(x, y, kind = "point") {
    this.add("circle", { class: kind, cx: this.x(x), cy: this.y(y), r: kind === "point" ? 6 : 3.5 });
  }

  /** Entries are [label, kind of line]. */
  legend(entries) {
    let x = this.left;
    for (const [label, kind] of entries) {
      this.add("line", { class: kind, x1: x, x2: x + 20, y1: 9, y2: 9 });
      x += 42 + this.text(label, x + 26, 13).getComputedTextLength();
    }
  }
}

function element(tag, attributes) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  return made;
}
