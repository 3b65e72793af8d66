// The key beneath the patches. Its marks are drawn by the same functions as those on the patches.
import {SPECIES, find, make} from "./dom.js";
import {drawAnimal, drawEvent, penFor} from "./shapes.js";

const SIDE = 20;  // pixels
const MIDDLE = SIDE / 2;
const SIZE = 6;

function entry(text, draw) {
  const canvas = make("canvas");
  canvas.style.width = `${SIDE}px`;
  canvas.style.height = `${SIDE}px`;
  draw(penFor(canvas, SIDE, SIDE));
  return make("li", {}, canvas, text);
}

const animalEntry = (text, animal) => entry(text, (pen) => drawAnimal(pen, MIDDLE, MIDDLE, SIZE, animal));

function speciesEntries(setting, species, animalsPerMark) {
  const name = setting.names[species];
  const entries = [animalEntry(animalsPerMark > 1 ? `= ${animalsPerMark.toLocaleString("en")} ${name}` : name, {species})];
  if (setting.scenario[`sexes_${species}`]) {
    entries.push(animalEntry("female", {species}), animalEntry("male", {species, male: true}));
  }
  const types = setting.types[species] ?? [];
  types.forEach((typeName, type) => entries.push(animalEntry(typeName, {species, type, typeCount: types.length})));
  return entries;
}

/** Show what each mark means. `animals` is that part of a frame, which is null if the patches show only counts. */
export function showKey(setting, animals) {
  const entries = [];
  for (const species of SPECIES) {
    if (animals) {
      entries.push(...speciesEntries(setting, species, animals[species].animals_per_mark));
    } else {
      entries.push(animalEntry(setting.names[species], {species}));
    }
  }
  if (animals) {
    for (const kind of ["born", "killed", "died"]) {
      entries.push(entry(kind, (pen) => drawEvent(pen, MIDDLE, MIDDLE, SIZE, {kind})));
    }
    if (setting.map.places.length > 1) {
      entries.push(entry("moved", (pen) => drawEvent(pen, SIDE - 2, 4, SIZE, {kind: "moved", from: [2, SIDE - 4]})));
    }
  }
  const remarks = [animals ? "Places within a patch are only for show" : "A larger shape means more animals", setting.map.note];
  entries.push(make("li", {className: "note"}, `${remarks.filter(Boolean).join("; ")}.`));
  find("#key").replaceChildren(...entries);
}
