// The scenario, its controls and the player. Every text goes in as text.
import {drawField, layOut} from "./field.js";
import {clearRun, extendRun, showOutlook} from "./plots.js";

const find = (selector) => document.querySelector(selector), run = crypto.randomUUID();
const make = (tag, properties, ...children) => {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
};
let scenario, shown, presets, playing = false, busy = false, era = 0;
const wishes = [];

async function ask(question, asked = {}) {
  const reply = await fetch(question, {method: "POST", body: JSON.stringify(asked)})
    .catch(() => { throw new Error("The server has stopped. Start it again with: attofox app"); });
  const answer = reply.ok ? await reply.json() : {error: `The server refused that (${reply.status}).`};
  if (answer.error) throw new Error(answer.error);
  return answer;
}

function complain(error) {
  Object.assign(find("#message"), {textContent: error?.message ?? "", hidden: !error});
  if (error) setPlaying(false);
}

const names = () => [scenario.prey_name || "prey", scenario.predator_name || "predators"];

function control({key, words, choices, least, most, step}) {
  const label = make("label", {htmlFor: `box-${key}`}, make("b", {}, key), `: ${words}`);
  const change = (event) => wish("/change", {changes: {[key]: event.target.value}});
  if (choices) {
    return make("div", {className: "control"}, label,
      make("select", {id: `box-${key}`, onchange: change}, ...choices.map((choice) => new Option(choice))));
  }
  const slider = make("input", {type: "range", id: `slider-${key}`, min: least, max: most, step, oninput: change});
  slider.setAttribute("aria-label", `${key}: ${words}`);
  return make("div", {className: "control"}, label, slider, make("input", {id: `box-${key}`, onchange: change}));
}

function showValues(answer) {
  scenario = answer.scenario;
  if (answer.groups) {
    const open = [...document.querySelectorAll("details[open] summary")].map((summary) => summary.textContent);
    find("#controls").replaceChildren(...Object.entries(answer.groups).map(([title, own]) => title
      ? make("details", {open: open.includes(title)}, make("summary", {}, title), ...own.map(control))
      : make("div", {}, ...own.map(control))));
  }
  for (const [key, given] of Object.entries(scenario)) {
    const value = Array.isArray(given) ? given.length : given, slider = find(`#slider-${key}`), box = find(`#box-${key}`);
    if (box) box.value = typeof value === "number" ? +value.toPrecision(6) : value;
    if (slider && !wishes.length) slider.value = value === "inf" ? slider.max : value;
  }
  if (answer.toml) find("#save").href = `data:application/toml,${encodeURIComponent(answer.toml)}`;
}

// One wish is worked on at a time, and the places that a slider has already left are skipped.
async function wish(question, asked) {
  const last = wishes.at(-1);
  if (last?.[1].changes && asked.changes) Object.assign(last[1].changes, asked.changes);
  else wishes.push([question, asked]);
  if (busy) return;
  document.body.classList.toggle("busy", busy = true);
  while (wishes.length) {
    const [next, own] = wishes.shift();
    try {
      const answer = await ask(next, own.changes ? {...own, scenario} : own);
      if (answer.presets) listPresets(answer);
      showValues(answer);
      complain();
      await showScenario();
    } catch (error) {
      complain(error);
      if (scenario) showValues({scenario});
    }
  }
  document.body.classList.toggle("busy", busy = false);
}

async function showScenario() {
  const own = scenario;
  setPlaying(false);
  for (const name of ["regime", "attofox", "warnings"]) find(`.${name}`).textContent = "";
  shown = await ask("/outlook", {scenario}).catch((error) => {
    find(".risks").textContent = "The pictures are those of the last setting that worked.";
    throw error;
  });
  showOutlook(shown.series, names(), scenario.time_unit);
  for (const name of ["risks", "attofox", "warnings"]) find(`.${name}`).textContent = shown[name];
  setTimeout(async () => {
    if (own !== scenario || busy) return;
    await reset();
    const {words} = await ask("/fate", {scenario}).catch((error) => ({words: error.message}));
    if (own === scenario) find(".regime").textContent = words;
  }, 150);
}

function showFrame(frame) {
  const totals = [0, 1].map((i) => frame.counts.reduce((sum, pair) => sum + pair[i], 0)), [prey, predators] = names();
  drawField(frame);
  extendRun(frame.time, ...totals);
  find(".now").textContent = `t = ${`${+frame.time.toPrecision(6)} ${scenario.time_unit}`.trim()}: `
    + `${totals[0].toLocaleString("en")} ${prey} and ${totals[1].toLocaleString("en")} ${predators}`;
  find("#key").textContent = `\u25cf ${prey}, \u25b2 ${predators}` + (frame.animals
    ? ", \u25cb born, \u00d7 killed, \u2013 died; a line is a move. These are the Mesa agents. Places within a patch are only for show."
    : ". There are too many agents to show each, so the area of a shape gives a patch's density.");
  find("#play").disabled = find("#step").disabled = frame.over;
  if (frame.over) setPlaying(false);
}

async function nextFrame(asked) {
  const own = era;
  try {
    const frame = await ask("/frame", {run, ...asked});
    if (own === era) await (frame.counts ? showFrame(frame) : reset());
  } catch (error) {
    complain(error);
  }
}

async function reset() {
  era += 1;
  setPlaying(false);
  clearRun();
  layOut(shown.places, shown.links);
  await nextFrame({scenario, steps: false});
  find("#reset").disabled = false;
}

async function setPlaying(on) {
  const own = playing = on && {};
  find("#play").textContent = on ? "Pause" : "Play";
  while (own && playing === own) {
    const pause = new Promise((done) => setTimeout(done, Math.max(33, 8000 * scenario.dt / scenario.horizon)));
    await Promise.all([nextFrame({steps: true}), pause, new Promise(requestAnimationFrame)]);
  }
}

function listPresets(answer) {
  presets = answer.presets;
  const own = Object.assign(new Option("your own", ""), {disabled: true});
  find("#preset").replaceChildren(own, ...Object.keys(presets).map((name) => new Option(name)));
  showPreset(answer.preset);
}

function showPreset(name) {
  find("#preset").value = name;
  find("#about").textContent = presets[name] ?? "";
}

find("#play").onclick = () => setPlaying(!playing);
find("#step").onclick = () => nextFrame({steps: true});
find("#reset").onclick = reset;
find("#open").onclick = () => find("#file").click();
find("#preset").onchange = ({target}) => {
  showPreset(target.value);
  wish("/open", {preset: target.value});
};
find("#file").onchange = async ({target}) => {
  const bytes = new Uint8Array(await target.files[0].arrayBuffer());
  const encoding = {255: "utf-16le", 254: "utf-16be"}[bytes[0]] ?? "utf-8";
  target.value = "";
  try {
    wish("/open", {text: new TextDecoder(encoding, {fatal: true}).decode(bytes)});
    showPreset("");
  } catch {
    complain(new Error("That file is not in UTF-8. Save it as UTF-8, and open it again."));
  }
};
addEventListener("pagehide", () => navigator.sendBeacon("/drop", JSON.stringify({run})));
wish("/start", {});
