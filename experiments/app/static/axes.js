// The axes of a plot: how values become pixels, and where the ticks go.

const SUPERSCRIPTS = "\u2070\u00b9\u00b2\u00b3\u2074\u2075\u2076\u2077\u2078\u2079";
const SUPERSCRIPT_MINUS = "\u207b";

function powerOfTen(exponent) {
  const digits = [...String(Math.abs(exponent))].map((digit) => SUPERSCRIPTS[digit]).join("");
  return `10${exponent < 0 ? SUPERSCRIPT_MINUS : ""}${digits}`;
}

/** Return a tick's number in few characters. */
export function tickText(value) {
  const size = Math.abs(value);
  if (value === 0 || (size >= 0.001 && size < 1e5)) {
    return Number(value.toPrecision(6)).toLocaleString("en", {maximumFractionDigits: 6});
  }
  const exponent = Math.round(Math.log10(size));
  const isPowerOfTen = Math.abs(Math.log10(size) - exponent) < 1e-9;
  return isPowerOfTen ? powerOfTen(exponent) : value.toExponential(1).replace("e+", "e");
}

/** Return the smallest of 1, 2, 5, 10, 20 and so on, or of their tenths, that reaches a size. */
function roundStep(size) {
  const power = 10 ** Math.floor(Math.log10(size));
  return [1, 2, 5, 10].map((factor) => factor * power).find((step) => step >= size * (1 - 1e-9));
}

function multiplesBetween(low, high, step) {
  const multiples = [];
  for (let index = Math.ceil(low / step); index * step <= high + 1e-9 * step; index += 1) {
    multiples.push(index * step + 0);  // the last term turns -0 into 0
  }
  return multiples;
}

/** An axis from the value `low` at the pixel `start` to the value `high` at the pixel `end`. */
export class Axis {
  constructor({low, high, log = false}, start, end) {
    this.log = log;
    this.low = low;
    this.high = high;
    this.start = start;
    this.end = end;
  }

  transformed(value) {
    return this.log ? Math.log10(value) : value;
  }

  /** Return a value's pixel. On a log axis, zero lies far beyond the low end. */
  pixel(value) {
    const first = this.transformed(this.low);
    const share = (this.transformed(value) - first) / (this.transformed(this.high) - first);
    return this.start + Math.max(-20, Math.min(share, 20)) * (this.end - this.start);
  }

  /** Return round values that lie at least so many pixels apart. */
  ticks(spacing) {
    const first = this.transformed(this.low);
    const last = this.transformed(this.high);
    const step = roundStep((last - first) * spacing / Math.abs(this.end - this.start));
    if (!this.log) {
      return multiplesBetween(first, last, step);
    }
    const widestStep = roundStep((last - first) / 5);  // this leaves at least two ticks
    return multiplesBetween(first, last, Math.max(Math.min(step, widestStep), 1)).map((exponent) => 10 ** exponent);
  }
}
