// Putting the server's sentences, equations and tables on the page.
import {SPECIES, find, make, setText} from "./dom.js";

const OWN_SCENARIO = {
  watch: "This is your own scenario. Press Play to see one run beside the equations.",
  experiment: "Move a slider, and see how the risk changes.",
};

/** Empty every text that belongs to a setting. */
export function clearTexts() {
  const selectors = ["#risk-figure", "#risk-meaning", "#risk-details", ".attofox", ".regime", ".warnings", "#type-note"];
  for (const selector of [...selectors, "#formulas", "#formula-notes", "#gap-text"]) {
    setText(selector);
  }
}

function formula(species, {start, parts, end}) {
  const terms = parts.map(({text, name}) => make("span", {}, text, make("small", {}, name)));
  return make("p", {className: `formula ${species}`}, make("span", {}, start), " ", ...terms, make("span", {}, end));
}

export function showSetting(setting) {
  const guide = setting.guide ?? OWN_SCENARIO;
  setText("#watch", guide.watch);
  setText("#try", guide.experiment);
  const changed = setting.changed.map((key) => find(`label[for="box-${key}"]`)?.firstChild.textContent ?? key);
  setText("#changed", changed.length ? `You have changed: ${changed.join("; ")}.` : "");
  find("#formulas").replaceChildren(...SPECIES.map((species) => formula(species, setting.equations[species])));
  setText("#formula-notes", setting.equations.notes);
  setText(".warnings", setting.warnings.join(" "));
  find("#gap-text").replaceChildren(make("p", {className: "note"}, "This appears when all the runs are done."));
}

export function showEquations(equations) {
  const problem = equations.attofox || (equations.can_lose_a_type ? equations.type_attofox : "");
  setText(".attofox", problem && `The atto-fox problem. ${problem}`);
  setText("#type-note", equations.type_attofox);
}

function table([headings, ...rows]) {
  const headingRow = make("tr", {}, ...headings.map((heading) => make("th", {scope: "col"}, heading)));
  const bodyRows = rows.map((cells) => make("tr", {}, ...cells.map((cell) => make("td", {}, cell))));
  return make("table", {}, headingRow, ...bodyRows);
}

export function showOutlook({risk, explanation}) {
  setText("#risk-figure", risk.figure);
  setText("#risk-meaning", risk.meaning);
  setText("#risk-details", risk.details);
  if (explanation) {
    setText(".regime", explanation.regime);
    const blocks = explanation.gap.map((block) => (block.rows ? table(block.rows) : make("p", {}, block.text)));
    find("#gap-text").replaceChildren(...blocks);
  }
}

/** Say how far the runs have come. While they are `working`, a small wheel turns. */
export function showProgress(text, {working}) {
  setText("#refining", text);
  find("#refining").classList.toggle("working", working);
}
