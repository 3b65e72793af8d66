// The patches and the animals of one run. The model knows only which patch an animal is in, so each gets a free
// place within it at random.
import {COLOURS, INK} from "./colours.js";
import {SPECIES, find} from "./dom.js";
import {showKey} from "./key.js";
import {drawAnimal, drawEvent, penFor} from "./shapes.js";

const PATCH_SHARE = 0.88;  // of the square that the server keeps free for a patch
const MOST_STRETCH = 1.8;  // a patch is at most this many times as wide as it is high, or the other way round
const SPARE_PLACES = 1.1;  // places in a patch, over the most marks that it can hold
const MOST_EVENTS = 3;  // of each kind, at one time
const EVENT_MILLISECONDS = 550;

const canvas = find("#field");

export class Field {
  constructor(setting) {
    this.setting = setting;
    this.frame = null;
    this.marks = new Map();  // by the animal's id
    this.events = [];
    this.struckUntil = new Map();  // by patch
    this.keyScales = "";

    const places = setting.map.places;
    this.extent = [0, 1].map((axis) => places.reduce((most, place) => Math.max(most, place[axis]), 0) + 1);
    this.measure();
    const placeCount = SPARE_PLACES * setting.map.most_marks;
    this.columns = Math.ceil(Math.sqrt(placeCount * this.patchWidth / this.patchHeight));
    this.rows = Math.ceil(placeCount / this.columns);
  }

  /** Work out the size of a patch from that of the canvas. */
  measure() {
    const {width, height} = canvas.getBoundingClientRect();
    const isAlone = this.setting.map.places.length === 1;
    const across = width / this.extent[0];
    const down = height / this.extent[1];
    this.width = width;
    this.height = height;
    this.stepX = isAlone ? across : Math.min(across, MOST_STRETCH * down);
    this.stepY = isAlone ? down : Math.min(down, MOST_STRETCH * across);
    this.patchWidth = isAlone ? Math.max(width - 3, 1) : PATCH_SHARE * this.stepX;
    this.patchHeight = isAlone ? Math.max(height - 3, 1) : PATCH_SHARE * this.stepY;
  }

  centreOf(patch) {
    const [x, y] = this.setting.map.places[patch];
    return [
      this.width / 2 + this.stepX * (x - (this.extent[0] - 1) / 2),
      this.height / 2 - this.stepY * (y - (this.extent[1] - 1) / 2),
    ];
  }

  pointOf({patch, place, offset}) {
    const [x, y] = this.centreOf(patch);
    const across = (place % this.columns + 0.7 + offset[0]) / (this.columns + 0.4);
    const down = (Math.floor(place / this.columns) + 0.7 + offset[1]) / (this.rows + 0.4);
    return [x + this.patchWidth * (across - 0.5), y + this.patchHeight * (down - 0.5)];
  }

  /** Take in the next frame of the run, and draw it. */
  show(frame) {
    this.frame = frame;
    for (const patch of frame.struck) {
      this.struckUntil.set(patch, performance.now() + EVENT_MILLISECONDS);
    }
    this.events = this.events.filter((event) => event.until > performance.now());
    if (frame.animals) {
      this.follow(frame.animals);
    }
    const scales = SPECIES.map((species) => frame.animals?.[species].animals_per_mark).join();
    if (scales !== this.keyScales) {
      this.keyScales = scales;
      showKey(this.setting, frame.animals);
    }
    this.draw();
  }

  /** Keep each animal that stays where it was, give the others a free place, and note what has happened. */
  follow(animals) {
    const before = this.marks;
    const incoming = SPECIES.flatMap((species) => animals[species].marks.map((mark) => ({...mark, species})));
    for (const [id, cause] of SPECIES.flatMap((species) => animals[species].died)) {
      if (before.has(id)) {
        this.addEvent(cause === "killed" ? "killed" : "died", before.get(id));
      }
    }

    const stays = (mark) => before.get(mark.id)?.patch === mark.patch;
    this.marks = new Map(incoming.filter(stays).map((mark) => [mark.id, before.get(mark.id)]));
    const freePlaces = new Map();
    for (const mark of incoming.filter((mark) => !stays(mark))) {
      if (!freePlaces.has(mark.patch)) {
        freePlaces.set(mark.patch, this.freePlacesIn(mark.patch));
      }
      const free = freePlaces.get(mark.patch);
      [mark.place] = free.splice(Math.floor(Math.random() * free.length), 1);
      mark.offset = [0, 1].map(() => 0.3 * (Math.random() - 0.5));
      mark.typeCount = this.setting.types[mark.species]?.length;
      this.marks.set(mark.id, mark);
      if (before.has(mark.id)) {
        this.addEvent("moved", mark, before.get(mark.id));
      } else if (mark.born) {
        this.addEvent("born", mark);
      }
    }
    this.events = this.events.filter((event) => this.isStillClear(event));
  }

  /** Return whether an event can still be read: a newborn is in its ring, and no other animal stands where one died. */
  isStillClear({kind, mark}) {
    if (kind === "born" || kind === "moved") {
      return this.marks.get(mark.id) === mark;
    }
    return ![...this.marks.values()].some((other) => other.patch === mark.patch && other.place === mark.place);
  }

  freePlacesIn(patch) {
    const taken = new Set([...this.marks.values()].filter((mark) => mark.patch === patch).map((mark) => mark.place));
    return [...Array(this.rows * this.columns).keys()].filter((place) => !taken.has(place));
  }

  /** Show an event for a moment, unless there are enough of its kind already. */
  addEvent(kind, mark, origin) {
    if (this.events.filter((event) => event.kind === kind).length < MOST_EVENTS) {
      this.events.push({kind, mark, origin, until: performance.now() + EVENT_MILLISECONDS});
    }
  }

  /** Return the signs for a patch: a catastrophe, and for whom it is a bad year. */
  signsOf(patch, badPatches) {
    const signs = [];
    if (this.struckUntil.get(patch) > performance.now()) {
      signs.push({text: "catastrophe", colour: INK});
    }
    for (const species of SPECIES.filter((species) => badPatches[species].has(patch))) {
      signs.push({text: `bad year for ${this.setting.names[species]}`, colour: COLOURS[species]});
    }
    return signs;
  }

  drawPatch(pen, patch, signs) {
    const [x, y] = this.centreOf(patch);
    const isTiny = this.patchWidth < 12;
    pen.beginPath();
    pen.roundRect(x - this.patchWidth / 2, y - this.patchHeight / 2, this.patchWidth, this.patchHeight, isTiny ? 0 : 6);
    pen.fillStyle = signs.length ? "#e6e3dc" : "#f3f8ee";
    pen.fill();
    pen.lineWidth = signs.length && !isTiny ? 3 : 1;
    pen.strokeStyle = signs[0]?.colour ?? "#a9b8a0";
    pen.stroke();
  }

  drawNames(pen) {
    pen.font = "12px system-ui, sans-serif";
    pen.lineWidth = 3;
    pen.strokeStyle = "white";
    pen.fillStyle = INK;
    this.setting.map.names.forEach((name, patch) => {
      const [x, y] = this.centreOf(patch);
      const placing = [x - this.patchWidth / 2 + 3, y + this.patchHeight / 2 - 4, this.patchWidth - 6];
      pen.strokeText(name, ...placing);
      pen.fillText(name, ...placing);
    });
  }

  /** Write each sign once, along the top. The patches that it applies to have a frame in its colour. */
  drawSigns(pen, signs) {
    const colourByText = new Map(signs.map(({text, colour}) => [text, colour]));
    const widest = this.width / colourByText.size - 16;
    let left = 0;
    pen.font = "600 14px system-ui, sans-serif";
    for (const [text, colour] of colourByText) {
      const width = Math.min(pen.measureText(text).width, widest);
      pen.fillStyle = colour;
      pen.fillRect(left, 0, width + 12, 20);
      pen.fillStyle = "white";
      pen.fillText(text, left + 6, 15, width);
      left += width + 16;
    }
  }

  /** Draw two shapes on each patch, whose areas show its counts. */
  drawCounts(pen) {
    const largest = 0.27 * Math.min(this.patchWidth, 1.6 * this.patchHeight);
    SPECIES.forEach((species, index) => {
      const most = this.frame.counts.reduce((top, counts) => Math.max(top, counts[index]), 1);
      this.frame.counts.forEach((counts, patch) => {
        const [x, y] = this.centreOf(patch);
        if (counts[index]) {
          const size = 0.8 * largest * Math.sqrt(counts[index] / most);
          drawAnimal(pen, x + (index - 0.5) * this.patchWidth / 2, y, size, {species});
        }
      });
    });
  }

  draw() {
    if (!this.frame) {
      return;
    }
    this.measure();
    const pen = penFor(canvas, this.width, this.height);
    pen.beginPath();
    for (const [from, to] of this.setting.map.links) {
      pen.moveTo(...this.centreOf(from));
      pen.lineTo(...this.centreOf(to));
    }
    pen.lineWidth = this.patchWidth < 30 ? 0.5 : 3;
    pen.strokeStyle = "#b9c2cc";
    pen.stroke();

    const badPatches = Object.fromEntries(SPECIES.map((species) => [species, new Set(this.frame.bad[species])]));
    const signsByPatch = this.frame.counts.map((_, patch) => this.signsOf(patch, badPatches));
    signsByPatch.forEach((signs, patch) => this.drawPatch(pen, patch, signs));

    const size = 0.37 * Math.min(this.patchWidth / this.columns, this.patchHeight / this.rows);
    if (!this.frame.animals) {
      this.drawCounts(pen);
    }
    for (const mark of this.marks.values()) {
      drawAnimal(pen, ...this.pointOf(mark), size, mark);
    }
    for (const {kind, mark, origin} of this.events) {
      drawEvent(pen, ...this.pointOf(mark), size, {kind, from: origin && this.pointOf(origin)});
    }
    this.drawNames(pen);
    this.drawSigns(pen, signsByPatch.flat());

    const happenings = new Set([...this.events.map((event) => event.kind), ...signsByPatch.flat().map((sign) => sign.text)]);
    const contents = this.frame.animals ? `${this.marks.size} marks for the animals` : "The counts in each patch";
    canvas.setAttribute("aria-label", [contents, ...happenings].join(", "));
  }
}

export function clearField() {
  canvas.getContext("2d").reset();
  canvas.setAttribute("aria-label", "No run yet");
  find("#key").replaceChildren();
}
