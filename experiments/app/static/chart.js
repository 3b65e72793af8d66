// A plot in SVG. Making a Chart clears the plot and draws its axes, and its methods then add to it.
import {Axis, tickText} from "./axes.js";
import {make, makeSvg} from "./dom.js";

const MARGIN = {left: 58, right: 12, top: 8, bottom: 34};  // pixels
const TICK_SPACING = {x: 60, y: 28};

export const DASHED = "6 4";
export const DOTTED = "2 3";

export class Chart {
  /** Each of `x` and `y` has `low`, `high` and `label`, and may have `log` and a function `format`. */
  constructor(svg, x, y) {
    const {width, height} = svg.getBoundingClientRect();
    this.left = MARGIN.left;
    this.right = Math.max(width - MARGIN.right, this.left + 1);
    this.top = MARGIN.top;
    this.bottom = Math.max(height - MARGIN.bottom, this.top + 1);
    this.x = new Axis(x, this.left, this.right);
    this.y = new Axis(y, this.bottom, this.top);

    // An inner SVG cuts off whatever leaves the plot. It has a little room for lines that lie on an axis.
    const box = {x: this.left - 2, y: this.top, width: this.right - this.left + 4, height: this.bottom - this.top + 2};
    this.data = makeSvg("svg", {...box, viewBox: Object.values(box).join(" ")});
    this.labels = makeSvg("g");
    svg.replaceChildren(...this.axes(x, y), this.data, this.labels);
  }

  axes(x, y) {
    const {left, right, top, bottom} = this;
    const parts = [];
    for (const value of this.y.ticks(TICK_SPACING.y)) {
      const pixel = this.y.pixel(value);
      parts.push(makeSvg("line", {class: "grid", x1: left, x2: right, y1: pixel, y2: pixel}));
      parts.push(makeSvg("text", {x: left - 5, y: pixel + 4, "text-anchor": "end"}, (y.format ?? tickText)(value)));
    }
    for (const value of this.x.ticks(TICK_SPACING.x)) {
      const pixel = this.x.pixel(value);
      parts.push(makeSvg("line", {class: "axis", x1: pixel, x2: pixel, y1: bottom, y2: bottom + 4}));
      parts.push(makeSvg("text", {x: Math.min(pixel, right - 4), y: bottom + 16, "text-anchor": "middle"}, tickText(value)));
    }
    const upright = `translate(11 ${(top + bottom) / 2}) rotate(-90)`;
    parts.push(
      makeSvg("path", {class: "axis", fill: "none", d: `M${left} ${top}V${bottom}H${right}`}),
      makeSvg("text", {x: (left + right) / 2, y: bottom + 31, "text-anchor": "middle"}, x.label),
      makeSvg("text", {transform: upright, "text-anchor": "middle"}, y.label),
    );
    return parts;
  }

  point(x, y) {
    return `${this.x.pixel(x).toFixed(1)} ${this.y.pixel(y).toFixed(1)}`;
  }

  /** Draw a line through some points. It has a gap wherever a value is null. */
  line(xs, ys, {colour, width = 2, dashes = "none", name = ""}) {
    let path = "";
    let isDrawing = false;
    xs.forEach((x, index) => {
      const isKnown = x !== null && ys[index] !== null;
      if (isKnown) {
        path += (isDrawing ? "L" : "M") + this.point(x, ys[index]);
      }
      isDrawing = isKnown;
    });
    const look = {fill: "none", stroke: colour, "stroke-width": width, "stroke-dasharray": dashes, "stroke-linejoin": "round"};
    this.data.append(makeSvg("path", {d: path, ...look, "data-name": name}));
  }

  /** Fill the space between two curves, as far as both are known. */
  band(xs, lows, highs, colour) {
    const known = xs.map((_, index) => index).filter((index) => Number.isFinite(lows[index] ?? NaN) && highs[index] !== null);
    const upper = known.map((index) => this.point(xs[index], highs[index]));
    const lower = known.map((index) => this.point(xs[index], lows[index])).reverse();
    this.data.append(makeSvg("polygon", {points: [...upper, ...lower].join(" "), fill: colour, opacity: 0.16}));
  }

  /** Shade some periods, each given as [start, end], between two shares of the plot's height. */
  periods(periods, [fromShare, toShare], colour, name) {
    const [from, to] = [fromShare, toShare].map((share) => this.bottom + share * (this.top - this.bottom));
    const boxes = periods.map(([start, end]) => `M${this.x.pixel(start)} ${from}H${this.x.pixel(end)}V${to}H${this.x.pixel(start)}Z`);
    this.data.append(makeSvg("path", {d: boxes.join(""), fill: colour, opacity: 0.2, "data-name": name}));
  }

  dot(x, y, colour) {
    this.data.append(makeSvg("circle", {cx: this.x.pixel(x), cy: this.y.pixel(y), r: 5, fill: colour, stroke: "white"}));
  }

  /** Write a text beside a point, on the side that has more room. */
  label(x, y, text, {shift = 4} = {}) {
    const pixel = this.x.pixel(x);
    const isOnTheRight = pixel > (this.left + this.right) / 2;
    const place = {
      x: pixel + (isOnTheRight ? -8 : 8),
      y: Math.min(Math.max(this.y.pixel(y) + shift, this.top + 11), this.bottom - 4),
      "text-anchor": isOnTheRight ? "end" : "start",
    };
    this.labels.append(makeSvg("text", {class: "label", ...place}, text));
  }

  /** Put a small triangle at the top of the plot. */
  flag(x, colour) {
    this.data.append(makeSvg("path", {d: `M${this.x.pixel(x) - 5} ${this.top}h10l-5 9Z`, fill: colour}));
  }
}

/** Return an entry for a legend: a line, a shaded box or a flag, and its name. */
export function legendEntry(name, {colour, width = 2.5, dashes = "none", shape = "line"}) {
  const samples = {
    line: () => makeSvg("path", {d: "M0 7H22", stroke: colour, "stroke-width": width, "stroke-dasharray": dashes}),
    box: () => makeSvg("rect", {width: 22, height: 14, fill: colour, opacity: 0.22}),
    flag: () => makeSvg("path", {d: "M6 3h10l-5 9Z", fill: colour}),
  };
  return make("li", {}, makeSvg("svg", {width: 22, height: 14, "aria-hidden": true}, samples[shape]()), name);
}
