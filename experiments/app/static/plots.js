// The page's plots. Each is drawn from `shown`, which holds only what belongs to the present setting:
// the `setting`, the solution of the `equations`, the `samples` of the live run, and the `outlook` of many runs.
import {Chart, DASHED, DOTTED, legendEntry} from "./chart.js";
import {COLOURS, GREY, INK, typeColour} from "./colours.js";
import {SPECIES, find, make, makeSvg, setText} from "./dom.js";

const LOWEST_ON_LOG_AXIS = 1e-250;
const FARTHEST_MEAN = 3;  // the axis follows the mean up to this multiple of everything else
const PHASE_RUN = {colour: GREY, width: 1.4};
const PHASE_EQUATIONS = {colour: INK, width: 2, dashes: DASHED};
const RISK_AXIS_ENDS = [0.1, 0.25, 0.5, 1];  // few, so that the axis seldom jumps while a slider moves
const HALVES = {prey: [0.5, 1], predators: [0, 0.5]};  // of the plot's height, where each species' bad years are shaded

const highest = (lists) => lists.flat().reduce((top, value) => Math.max(top, value ?? 0), 1);
const lowestPositive = (lists) => lists.flat().reduce((least, value) => (value > 0 ? Math.min(least, value) : least), 1);
const percentText = (share) => `${Number((100 * share).toPrecision(6))}%`;
const isLog = () => find("#log").checked;

function timeAxis(setting) {
  return {low: 0, high: setting.horizon, label: setting.time_unit ? `time (${setting.time_unit})` : "time"};
}

/** Return an axis that fits some lists of counts, on the scale that the user has chosen. */
function countAxis(lists, label) {
  const top = highest(lists);
  if (!isLog()) {
    return {low: 0, high: 1.06 * top, label};
  }
  const bottom = Math.max(Math.min(lowestPositive(lists), 0.5), LOWEST_ON_LOG_AXIS);
  const margin = (top / bottom) ** 0.05;
  return {low: bottom / margin, high: top * margin, log: true, label};
}

const runCounts = (samples, species) => samples.map((sample) => sample.counts[species]);
const equationCounts = (equations, species) => equations?.counts[species] ?? [];

function drawEquations(chart, equations) {
  for (const species of equations ? SPECIES : []) {
    const look = {colour: COLOURS[species], width: 1.6, dashes: DASHED, name: `${species} equations`};
    chart.line(equations.time, equations.counts[species], look);
  }
}

function drawOneAnimalLine(chart, setting) {
  if (isLog()) {
    chart.line([0, setting.horizon], [1, 1], {colour: INK, width: 1, dashes: DOTTED});
    chart.label(setting.horizon, 1, "one animal", {shift: 14});
  }
}

/** Return the periods, as [start, end], that were bad for a species. A sample describes the step that led to it. */
function badPeriods(samples, species) {
  const periods = [];
  samples.forEach((sample, index) => {
    if (index === 0 || !sample.bad.includes(species)) {
      return;
    }
    const start = samples[index - 1].time;
    if (periods.at(-1)?.[1] === start) {
      periods.at(-1)[1] = sample.time;
    } else {
      periods.push([start, sample.time]);
    }
  });
  return periods;
}

/** Return the first sample at which a species has died out, if there is one. */
function extinctionOf(samples, species) {
  return samples.find((sample, index) => index > 0 && !sample.counts[species] && samples[index - 1].counts[species]);
}

function drawRunOverTime({setting, equations, samples}) {
  const counts = SPECIES.flatMap((species) => [runCounts(samples, species), equationCounts(equations, species)]);
  const chart = new Chart(find("#live"), timeAxis(setting), countAxis(counts, "animals"));
  const times = samples.map((sample) => sample.time);
  for (const species of SPECIES) {
    chart.periods(badPeriods(samples, species), HALVES[species], COLOURS[species], `${species} bad years`);
  }
  drawOneAnimalLine(chart, setting);
  drawEquations(chart, equations);
  SPECIES.forEach((species, index) => {
    // A log axis has no zero, so there the line ends at the last animal.
    const drawn = runCounts(samples, species).map((count) => (isLog() && !count ? null : count));
    chart.line(times, drawn, {colour: COLOURS[species], width: 2.4, name: `${species} run`});
    const loss = extinctionOf(samples, species);
    if (loss) {
      const height = isLog() ? 1 : 0;
      chart.dot(loss.time, height, COLOURS[species]);
      const shift = (isLog() ? 16 : -24) + 16 * index;
      chart.label(loss.time, height, `${setting.names[species]} die out`, {shift});
    }
  });
  for (const sample of samples.filter((sample) => sample.catastrophe)) {
    chart.flag(sample.time, INK);
  }
  for (const trough of isLog() ? equations?.troughs ?? [] : []) {
    const height = Math.max(trough.count, LOWEST_ON_LOG_AXIS);
    chart.dot(trough.time, height, COLOURS[trough.species]);
    chart.label(trough.time, height, trough.text);
  }
}

function drawPhasePlane({setting, equations, samples}) {
  const [x, y] = SPECIES.map((species) =>
    countAxis([runCounts(samples, species), equationCounts(equations, species)], setting.names[species]));
  const chart = new Chart(find("#live"), x, y);
  const [prey, predators] = SPECIES.map((species) => runCounts(samples, species));
  chart.line(prey, predators, {...PHASE_RUN, name: "phase run"});
  if (equations) {
    chart.line(equations.counts.prey, equations.counts.predators, {...PHASE_EQUATIONS, name: "phase equations"});
  }
  if (samples.length) {
    chart.dot(prey.at(-1), predators.at(-1), INK);
  }
}

const showsPhasePlane = () => find("input[name=view]:checked").value === "phase";

/** Draw the live run beside the equations, over time or in the phase plane. */
export function drawRun(shown) {
  (showsPhasePlane() ? drawPhasePlane : drawRunOverTime)(shown);
  drawTypes(shown);
}

function runLegend({scenario, names}) {
  if (showsPhasePlane()) {
    return [legendEntry("this run", PHASE_RUN), legendEntry("equations", PHASE_EQUATIONS)];
  }
  const entries = SPECIES.flatMap((species) => [
    legendEntry(names[species], {colour: COLOURS[species]}),
    legendEntry("equations", {colour: COLOURS[species], width: 1.6, dashes: DASHED}),
  ]);
  for (const species of SPECIES.filter((species) => scenario[`weather_${species}`])) {
    entries.push(legendEntry(`bad year for ${names[species]}`, {colour: COLOURS[species], shape: "box"}));
  }
  if (scenario.catastrophe_rate) {
    entries.push(legendEntry("catastrophe", {colour: INK, shape: "flag"}));
  }
  return entries;
}

function drawManyRuns({setting, equations, outlook}) {
  const counts = SPECIES.flatMap((species) => [equationCounts(equations, species), outlook?.high[species] ?? []]);
  const means = SPECIES.map((species) => outlook?.mean[species] ?? []);
  const limit = isLog() ? Infinity : FARTHEST_MEAN * highest(counts);
  const leavesPlot = highest(means) > limit;
  const notes = [outlook?.end_of_mean, outlook?.caution];
  if (leavesPlot) {
    notes.unshift("The mean leaves the plot, because it includes the runs that have lost a species.");
  }
  setText("#bands-note", notes.filter(Boolean).join(" "));  // before the plot, whose height depends on it

  const chart = new Chart(find("#bands"), timeAxis(setting), countAxis([...counts, [Math.min(highest(means), limit)]], "animals"));
  drawOneAnimalLine(chart, setting);
  for (const species of outlook ? SPECIES : []) {
    chart.band(outlook.time, outlook.low[species], outlook.high[species], COLOURS[species]);
    chart.line(outlook.time, outlook.mean[species], {colour: COLOURS[species], width: 2.4, name: `${species} mean`});
  }
  drawEquations(chart, equations);
}

function drawRisk({setting, outlook}) {
  const risk = outlook?.risk_over_time;
  const end = RISK_AXIS_ENDS.find((share) => share >= (risk?.high.at(-1) ?? 1));
  const chart = new Chart(find("#risk"), timeAxis(setting), {low: 0, high: 1.02 * end, label: "risk", format: percentText});
  if (risk?.probability.length) {
    chart.band(outlook.time, risk.low, risk.high, INK);
    chart.line(outlook.time, risk.probability, {colour: INK, width: 2.4, name: "risk"});
  }
}

function drawTypes({setting, equations, samples}) {
  const times = samples.map((sample) => sample.time);
  for (const [species, names] of Object.entries(setting.types)) {
    const inRun = names.map((_, type) => samples.map((sample) => sample.shares[species][type]));
    const inEquations = equations?.shares[species] ?? [];
    const top = [...inRun, ...inEquations].flat().reduce((most, share) => Math.max(most, share ?? 0), 0.1);
    const y = {low: 0, high: 1.05 * top, label: `share of the ${setting.names[species]}`, format: percentText};
    const chart = new Chart(find(`#types-${species}`), timeAxis(setting), y);
    names.forEach((_, type) => {
      const colour = typeColour(species, type, names.length);
      if (equations) {
        chart.line(equations.time, inEquations[type], {colour, width: 1.6, dashes: DASHED});
      }
      chart.line(times, inRun[type], {colour, width: 2.4, name: `${species} type ${type}`});
    });
  }
}

/** Make a plot with a legend for each species that has types. */
function prepareTypePlots(setting) {
  const plots = Object.entries(setting.types).map(([species, names]) => {
    const entries = names.map((name, type) => legendEntry(name, {colour: typeColour(species, type, names.length)}));
    entries.push(legendEntry("equations", {colour: GREY, width: 1.6, dashes: DASHED}));
    const description = `Each type's share of the ${setting.names[species]}, in this run and in the equations`;
    const plot = makeSvg("svg", {id: `types-${species}`, class: "plot", role: "img", "aria-label": description});
    return make("div", {}, plot, make("ul", {className: "legend"}, ...entries));
  });
  find("#type-plots").replaceChildren(...plots);
  find("#types").hidden = !plots.length;
}

/** Draw every plot and its legend. With no setting, empty them all. */
export function drawAll(shown) {
  if (!shown.setting) {
    document.querySelectorAll(".plot").forEach((plot) => plot.replaceChildren());
    setText("#bands-note");
    return;
  }
  const {names} = shown.setting;
  find("#live-legend").replaceChildren(...runLegend(shown.setting));
  find("#bands-legend").replaceChildren(
    ...SPECIES.map((species) => legendEntry(`mean ${names[species]}`, {colour: COLOURS[species]})),
    legendEntry("equations", {colour: GREY, width: 1.6, dashes: DASHED}),
    legendEntry("90% of survivors", {colour: GREY, shape: "box"}),
  );
  prepareTypePlots(shown.setting);
  drawRun(shown);
  drawManyRuns(shown);
  drawRisk(shown);
}
