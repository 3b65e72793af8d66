// How an animal or an event looks. The patches and their key are both drawn with these functions.
import {COLOURS, INK, typeColour} from "./colours.js";

const BIRTH = "#009e73";
const MOVE = "#7b3294";

/** Draw a circle for prey or a triangle for a predator. A male is hollow, and a later type is darker and larger. */
export function drawAnimal(pen, x, y, size, {species, type, typeCount, male}) {
  const hasType = type !== undefined;
  const colour = hasType ? typeColour(species, type, typeCount) : COLOURS[species];
  const radius = hasType ? size * (0.75 + 0.35 * type / Math.max(typeCount - 1, 1)) : size;
  pen.beginPath();
  if (species === "prey") {
    pen.arc(x, y, 0.8 * radius, 0, 2 * Math.PI);
  } else {
    pen.moveTo(x, y - 1.15 * radius);
    pen.lineTo(x + 1.1 * radius, y + 0.8 * radius);
    pen.lineTo(x - 1.1 * radius, y + 0.8 * radius);
    pen.closePath();
  }
  pen.lineJoin = "round";
  pen.lineWidth = 0.3 * size;
  pen.strokeStyle = colour;
  pen.fillStyle = male ? "white" : colour;
  pen.fill();
  pen.stroke();
}

function segment(pen, fromX, fromY, toX, toY) {
  pen.moveTo(fromX, fromY);
  pen.lineTo(toX, toY);
}

/** Draw a ring for "born", a cross for "killed", a dash for "died", or a line `from` a point for "moved". */
export function drawEvent(pen, x, y, size, {kind, from}) {
  pen.beginPath();
  if (kind === "born") {
    pen.arc(x, y, 1.4 * size, 0, 2 * Math.PI);
  } else if (kind === "killed") {
    segment(pen, x - size, y - size, x + size, y + size);
    segment(pen, x - size, y + size, x + size, y - size);
  } else if (kind === "died") {
    segment(pen, x - size, y, x + size, y);
  } else {
    segment(pen, ...from, x, y);
  }
  pen.lineCap = "round";
  pen.lineWidth = Math.max(0.36 * size, 1.5);
  pen.strokeStyle = {born: BIRTH, killed: INK, died: "#6b7582", moved: MOVE}[kind];
  pen.stroke();
}

/** Give a canvas as many pixels as the screen has for it, and return its pen, which draws in CSS pixels. */
export function penFor(canvas, width, height) {
  const [pixelsAcross, pixelsDown] = [width, height].map((length) => Math.round(length * devicePixelRatio));
  if (canvas.width !== pixelsAcross || canvas.height !== pixelsDown) {
    canvas.width = pixelsAcross;
    canvas.height = pixelsDown;
  }
  const pen = canvas.getContext("2d");
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, width, height);
  return pen;
}
