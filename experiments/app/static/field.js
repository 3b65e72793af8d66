// The animals of one run. The model knows only which patch each is in, so their places within it are for show.
import {COLOURS} from "./plots.js";

const canvas = document.getElementById("field"), pen = canvas.getContext("2d");
let centres = [], links = [], radius = 1, animals = new Map(), marks = [], struck = new Map();

export function layOut(places, joined) {
  const spans = [0, 1].map((axis) => places.map((place) => place[axis]));
  const lows = spans.map((own) => own.reduce((a, b) => Math.min(a, b)));
  const sizes = spans.map((own, axis) => own.reduce((a, b) => Math.max(a, b)) - lows[axis]);
  const near = places.slice(0, 300).flatMap((a, i) => places.slice(0, i).map((b) => Math.hypot(a[0] - b[0], a[1] - b[1])));
  const gap = near.filter(Boolean).reduce((a, b) => Math.min(a, b), Math.max(...sizes) || 1);
  const scale = Math.min(canvas.width / (sizes[0] + gap), canvas.height / (sizes[1] + gap));
  radius = Math.max(scale * gap * (places.length > 1 ? 0.43 : 0.49), 2);
  centres = places.map(([x, y]) =>
    [canvas.width / 2 + scale * (x - lows[0] - sizes[0] / 2), canvas.height / 2 - scale * (y - lows[1] - sizes[1] / 2)]);
  links = joined;
  animals = new Map(), marks = [], struck = new Map();
}

const stretch = () => (centres.length > 1 ? 1 : 1.65);
const within = (value) => (Math.abs(value) > 0.95 ? Math.sign(value) * 1.9 - value : value);
const jitter = (size) => (Math.random() - 0.5) * size;
const placeOf = ({site, x, y}) => [centres[site][0] + x * radius * stretch(), centres[site][1] + y * radius];

function follow(frame) {
  const before = animals;
  marks = marks.filter((mark) => (mark.life -= 0.25) > 0);
  for (const [id, cause] of frame.dead) {
    if (before.has(id)) marks.push({at: placeOf(before.get(id)), kind: cause === "killed" ? "killed" : "died", life: 1});
  }
  animals = new Map();
  (frame.animals ?? []).forEach((own, species) => own.forEach(([id, site]) => {
    const known = before.get(id), from = known ?? {x: jitter(1.85), y: jitter(1.85)};  // a patch is well mixed
    const animal = {species, site, x: within(from.x + jitter(0.08)), y: within(from.y + jitter(0.12))};
    if (!known && before.size) marks.push({at: placeOf(animal), kind: "born", life: 0.75});
    if (known && known.site !== site) marks.push({at: placeOf(animal), from: placeOf(known), kind: "moved", life: 1});
    animals.set(id, animal);
  }));
}

function path(...points) {
  points.forEach(([x, y], i) => (i ? pen.lineTo(x, y) : pen.moveTo(x, y)));
}

function animalAt([x, y], species, size) {
  pen.fillStyle = COLOURS[species];
  pen.beginPath();
  if (species) path([x, y - 1.7 * size], [x + 1.5 * size, y + size], [x - 1.5 * size, y + size]);
  else pen.arc(x, y, size, 0, 7);
  pen.fill();
}

function drawMark({at: [x, y], from, kind, life}, size) {
  pen.globalAlpha = life;
  pen.strokeStyle = {born: "#009E73", killed: "#1a1a1a", died: "#777", moved: "#7b3294"}[kind];
  pen.beginPath();
  if (kind === "born") pen.arc(x, y, 2 * size, 0, 7);
  else if (kind === "moved") path(from, [x, y]);
  else if (kind === "died") path([x - 1.5 * size, y], [x + 1.5 * size, y]);
  else for (const side of [-1.3, 1.3]) path([x - 1.3 * size, y - side * size], [x + 1.3 * size, y + side * size]);
  pen.stroke();
}

function drawPatch([x, y], site, bad) {
  const width = radius * stretch(), hit = (struck.get(site) ?? 0) > 0;
  struck.set(site, (struck.get(site) ?? 0) - 1);
  pen.fillStyle = hit ? "#f3b9b0" : bad ? "#d5d9e0" : "#f2f7ec";
  pen.fillRect(x - width, y - radius, 2 * width, 2 * radius);
  pen.strokeStyle = hit ? "#8a1c1c" : "#888";
  pen.setLineDash(bad ? [8, 6] : []);
  pen.strokeRect(x - width, y - radius, 2 * width, 2 * radius);
  pen.setLineDash([]);
  const signs = [hit && "catastrophe", bad && "bad year"].filter(Boolean);
  return signs.map((sign, line) => [sign, x - width + 4, y - radius + 20 * (line + 1), 2 * width - 8]);
}

export function drawField(frame) {
  follow(frame);
  for (const site of frame.struck) struck.set(site, 6);
  pen.globalAlpha = 1, pen.lineWidth = 1.6, pen.strokeStyle = "#aaa", pen.font = "bold 20px sans-serif";
  pen.clearRect(0, 0, canvas.width, canvas.height);
  pen.beginPath();
  for (const [from, to] of links) path(centres[from], centres[to]);
  pen.stroke();
  const bad = new Set(frame.bad), words = centres.flatMap((centre, site) => drawPatch(centre, site, bad.has(site)));
  const size = Math.min(Math.max(radius / 20, 2), animals.size > 800 ? 2.6 : 4);
  if (frame.animals) {
    for (const animal of animals.values()) animalAt(placeOf(animal), animal.species, size);
  } else {
    const most = frame.counts.reduce((top, pair) => Math.max(top, ...pair), 1);
    frame.counts.forEach((pair, site) => pair.forEach((count, species) => {
      const [x, y] = centres[site], side = (species - 0.5) * radius * stretch();
      animalAt([x + side, y], species, (species ? 0.33 : 0.45) * radius * stretch() * Math.sqrt(count / most));
    }));
  }
  for (const mark of marks) drawMark(mark, size);
  pen.globalAlpha = 1, pen.fillStyle = "#1a1a1a";
  if (radius > 30) for (const word of words) pen.fillText(...word);
  const seen = [...marks.map((mark) => mark.kind), ...words.map(([word]) => word)];
  canvas.setAttribute("aria-label", `${frame.animals ? `${animals.size} animals` : "densities"}: ${[...new Set(seen)].join(", ")}`);
}
