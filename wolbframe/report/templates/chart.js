"use strict";
// A small SVG chart. Text reaches the page through textContent alone, so it stays text.

const WILD = "#0072B2", INFECTED = "#D55E00", INK = "#222222", GREEN = "#009E73", GREY = "#888888";
const count = (number) => Math.round(number).toLocaleString("en");
const compact = (number) => number.toLocaleString("en", { notation: number >= 1e6 ? "compact" : "standard", maximumSignificantDigits: 4 });

function svg(parent, tag, attributes, text) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  if (text !== undefined) element.textContent = text;
  return parent.appendChild(element);
}

function html(parent, tag, text = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { textContent: text }));
}

function ticks([low, high], least) {
  const rough = Math.max((high - low) / 6, least), power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((multiple) => multiple * power >= rough), first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, index) => (first + index) * step);
}

class Chart {
  // Redraws the figure with this id. Each axis is a label and a span; the first may also give each tick a date.
  constructor(id, [xLabel, xSpan, xDate], [yLabel, ySpan]) {
    const figure = document.getElementById(id), left = 80, right = xDate ? 512 : 526, top = 10, bottom = xDate ? 274 : 286;
    figure.replaceChildren(figure.firstElementChild);
    this.root = svg(figure, "svg", { viewBox: "0 0 540 330", role: "img", "aria-label": figure.textContent });
    this.legend = Object.assign(html(figure, "div"), { className: "legend" });
    this.x = (value) => left + ((value - xSpan[0]) / (xSpan[1] - xSpan[0])) * (right - left);
    this.y = (value) => bottom - ((value - ySpan[0]) / (ySpan[1] - ySpan[0])) * (bottom - top);
    for (const tick of ticks(xSpan, 1)) {
      svg(this.root, "path", { d: `M${this.x(tick)} ${top}V${bottom}`, stroke: "#eee" });
      svg(this.root, "text", { x: this.x(tick), y: bottom + 16, "text-anchor": "middle" }, compact(tick));
      if (xDate) svg(this.root, "text", { x: this.x(tick), y: bottom + 30, "text-anchor": "middle", fill: "#555", "font-size": 10.5 }, xDate(tick));
    }
    for (const tick of ticks(ySpan, ySpan[1] < 5 ? 0 : 1)) {
      svg(this.root, "path", { d: `M${left} ${this.y(tick)}H${right}`, stroke: "#eee" });
      svg(this.root, "text", { x: left - 6, y: this.y(tick) + 4, "text-anchor": "end" }, compact(tick));
    }
    svg(this.root, "path", { d: `M${left} ${top}V${bottom}H${right}`, stroke: INK, fill: "none" });
    svg(this.root, "text", { x: (left + right) / 2, y: 324, "text-anchor": "middle" }, xLabel);
    svg(this.root, "text", { transform: `translate(12 ${(top + bottom) / 2}) rotate(-90)`, "text-anchor": "middle" }, yLabel);
    const clip = svg(this.root, "clipPath", { id: `${id}-clip` });
    svg(clip, "rect", { x: left, y: top, width: right - left, height: bottom - top });
    this.plot = svg(this.root, "g", { "clip-path": `url(#${id}-clip)` });
  }

  key(label, tag, attributes) {
    if (!label) return;
    const entry = html(this.legend, "span");
    svg(svg(entry, "svg", { viewBox: "0 0 22 12" }), tag, attributes);
    entry.append(label);
  }

  points(points) {
    return points.map(([x, y]) => `${this.x(x).toFixed(1)},${this.y(y).toFixed(1)}`).join(" ");
  }

  line(points, stroke, label, width = 2, dashes = "none") {
    const style = { stroke, fill: "none", "stroke-width": width, "stroke-dasharray": dashes, "stroke-linejoin": "round" };
    svg(this.plot, "polyline", { points: this.points(points), ...style });
    this.key(label, "path", { d: "M0 6H22", ...style });
  }

  area(points, fill, label, opacity = 0.16) {
    this.key(label, "rect", { width: 22, height: 12, fill, opacity });
    return svg(this.plot, "polygon", { points: this.points(points), fill, opacity });
  }

  dot([x, y], fill, label, r = 5, stroke = INK) {
    this.key(label, "circle", { cx: 11, cy: 6, r: 4.5, fill, stroke });
    return svg(this.root, "circle", { cx: this.x(x), cy: this.y(y), r, fill, stroke });
  }
}
