// The page as a whole: it asks the server for each new setting, and then for all that belongs to it.
//
// As soon as the user asks for another setting, everything that was shown is cleared. Every later answer is checked
// against the present setting before it is shown. So one scenario's results can never appear as another's.
import {readAddress, updateAddress} from "./address.js";
import {buildControls, showValues} from "./controls.js";
import {find, hideMessage, showMessage} from "./dom.js";
import {contentsOf, download, downloadRun} from "./files.js";
import {Player} from "./player.js";
import {drawAll} from "./plots.js";
import {TAB, about, ask} from "./requests.js";
import {clearTexts, showEquations, showOutlook, showProgress, showSetting} from "./texts.js";

const STATUS_MILLISECONDS = 400;  // between questions on what the server is waiting for
const PAUSE_BEFORE_REFINING = 150;  // milliseconds, in which a slider that is still moving will have moved again

const shown = {setting: null, equations: null, samples: [], outlook: null};
const player = new Player(shown);
const queue = [];  // requests for new settings, each with a `path` and a `request`
let lastAccepted = null;  // the last setting that the server accepted
let settingCount = 0;
let isAsking = false;
let choosesScale = false;  // whether the user or a link has chosen between the linear and the log scale
let mostRuns = 0;
let incompleteFiles = {};  // a scenario file that still needs its spreadsheets

const wait = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));
const inWords = (count) => count.toLocaleString("en");

function clearShown() {
  Object.assign(shown, {setting: null, equations: null, outlook: null});
  player.clear("Setting up the scenario.");
  clearTexts();
  showProgress("Setting up the scenario.", {working: true});
  drawAll(shown);
  document.body.classList.add("busy");
}

/** Ask for a new setting. Requests are sent one at a time, and places that a slider has already left are skipped. */
async function askForSetting(path, request) {
  const last = queue.at(-1);
  if (last?.request.changes && request.changes) {
    Object.assign(last.request.changes, request.changes);
  } else {
    queue.push({path, request});
  }
  if (!request.changes) {
    player.pause();  // after a change of a value, a run that was playing starts again by itself
  }
  clearShown();
  hideMessage();
  if (isAsking) {
    return;
  }
  isAsking = true;
  while (queue.length) {
    await sendNextRequest();
  }
  isAsking = false;
  if (lastAccepted) {
    present(lastAccepted);
  }
}

/** Change one value. One that was typed is checked first, so that a mistake does not clear what is shown. */
async function changeValue(key, value, {isTyped = false} = {}) {
  const changes = {[key]: value};
  if (isTyped && !isAsking) {
    try {
      await ask("/change", {...about(lastAccepted), preset: lastAccepted.preset, changes});
    } catch (error) {
      showValues(lastAccepted.scenario, {moveSliders: true});
      showMessage(error.message, {isError: true});
      return;
    }
  }
  askForSetting("/change", {changes});
}

async function sendNextRequest() {
  const {path, request} = queue.shift();
  const base = request.changes ? {...about(lastAccepted), preset: lastAccepted.preset} : {};
  settingCount += 1;
  try {
    const setting = await ask(path, {...base, ...request, setting: settingCount});
    if (setting.groups) {
      buildControls(setting.groups, changeValue);
    }
    if (setting.notes?.length) {
      showMessage(setting.notes.join("\n"));
    }
    lastAccepted = setting;
    showValues(setting.scenario, {moveSliders: !queue.length});
  } catch (error) {
    incompleteFiles = error.missing ? request.files : {};
    showMessage(error.message, {isError: true, offersFiles: Boolean(error.missing)});
  }
}

/** Show a setting, and fetch its equations, its first frame and its runs. */
async function present(accepted) {
  const setting = {...accepted, number: settingCount};
  shown.setting = setting;
  find("#preset").value = setting.preset;
  showValues(setting.scenario, {moveSliders: true});
  showSetting(setting);
  updateAddress(setting);
  drawAll(shown);
  player.start();
  try {
    await showSolution(setting);
    await refine(setting);
  } catch (error) {
    if (setting === shown.setting) {
      showProgress(error.message, {working: false});
      document.body.classList.remove("busy");
    }
  }
}

async function showSolution(setting) {
  showProgress("Solving the equations.", {working: true});
  const equations = await ask("/equations", about(setting));
  if (setting !== shown.setting) {
    return;
  }
  shown.equations = equations;
  if (!choosesScale) {
    find("#log").checked = Boolean(equations.attofox);  // only a log scale can show a fraction of an animal
    updateAddress(setting);
  }
  showEquations(equations);
  drawAll(shown);
}

/** Fetch ever more runs of a setting, until there are enough or the setting has changed. */
async function refine(setting) {
  let stage = {};
  let progress = "Simulating the first runs.";
  while (stage && setting === shown.setting) {
    const outlook = await withProgress(ask("/outlook", {...about(setting), ...stage}), setting, progress);
    if (setting !== shown.setting) {
      return;
    }
    shown.outlook = outlook;
    showOutlook(outlook);
    drawAll(shown);
    document.body.classList.remove("busy");
    stage = outlook.next;
    if (stage) {
      progress = `From ${inWords(outlook.runs)} runs so far. Still refining, up to ${inWords(mostRuns)}.`;
      showProgress(progress, {working: true});
      await wait(PAUSE_BEFORE_REFINING);
    } else {
      const reason = outlook.runs < mostRuns ? " More would take too long here." : "";
      showProgress(`From ${inWords(outlook.runs)} runs.${reason}`, {working: false});
    }
  }
}

/** Wait for an answer. Meanwhile show a text, or the server's notice if it is compiling an engine. */
async function withProgress(answer, setting, text) {
  showProgress(text, {working: true});
  const isAnswered = answer.then(() => true, () => true);
  while (!await Promise.race([isAnswered, wait(STATUS_MILLISECONDS)])) {
    const {compiling} = await ask("/status");
    if (setting === shown.setting) {
      showProgress(compiling || text, {working: true});
    }
  }
  return answer;
}

function openAddress() {
  const address = readAddress();
  choosesScale = address.choosesScale;
  if (address.link) {
    askForSetting("/open", {link: address.link});
  }
  return Boolean(address.link);
}

async function copyLink() {
  if (shown.setting.link === null) {
    showMessage("This scenario's tables are too large for a link. Download the scenario instead.");
    return;
  }
  const copied = await navigator.clipboard?.writeText(location.href).then(() => true, () => false);
  const opening = copied ? "The link is copied." : "Copy the link from the address bar.";
  showMessage(`${opening} It restores these settings on any computer where attofox app is running on this port.`);
}

function redraw() {
  drawAll(shown);
  player.field?.draw();
}

function changeView() {
  if (shown.setting) {
    updateAddress(shown.setting);
    redraw();
  }
}

function connectMenu() {
  const menu = find("#menu");
  const withSetting = (action) => () => shown.setting && action();
  find("#copy-link").onclick = withSetting(copyLink);
  find("#download-run").onclick = withSetting(() => downloadRun(shown));
  for (const button of document.querySelectorAll("[data-download]")) {
    button.onclick = withSetting(() => download(button.dataset.download, shown, mostRuns));
  }
  find("#open").onclick = () => find("#file").click();
  find("#add-files").onclick = () => find("#file").click();
  find("#file").onchange = async ({target}) => {
    const chosen = await contentsOf([...target.files]);
    target.value = "";
    const hasScenario = Object.keys(chosen).some((name) => name.toLowerCase().endsWith(".toml"));
    choosesScale = false;
    askForSetting("/open", {files: hasScenario ? chosen : {...incompleteFiles, ...chosen}});
  };

  addEventListener("click", (event) => {
    if (!event.target.closest("#menu summary")) {
      const hadFocus = menu.open && menu.contains(document.activeElement);
      menu.open = false;
      if (hadFocus) {
        find("#menu summary").focus();
      }
    }
  });
  addEventListener("keydown", (event) => {
    if (event.key === "Escape") {
      menu.open = false;
      hideMessage();
    }
  });
}

function connectControls() {
  find("#dismiss").onclick = hideMessage;
  find("#preset").onchange = ({target}) => {
    choosesScale = false;
    askForSetting("/open", {preset: target.value});
  };
  find("#log").onchange = () => {
    choosesScale = true;
    changeView();
  };
  find("#speed").onchange = changeView;
  find(".switch").onchange = changeView;
  addEventListener("resize", redraw);
  addEventListener("hashchange", openAddress);
  addEventListener("pagehide", () => navigator.sendBeacon("/drop", JSON.stringify({tab: TAB, run: player.runName})));
}

async function start() {
  const first = await ask("/start");
  mostRuns = first.most_runs;
  const ownScenario = Object.assign(new Option("your own", ""), {disabled: true});
  const options = Object.entries(first.presets).map(([name, title]) => Object.assign(new Option(name), {title}));
  find("#preset").replaceChildren(ownScenario, ...options);
  buildControls(first.groups, changeValue);
  lastAccepted = first;
  connectMenu();
  connectControls();
  if (!openAddress()) {
    present(first);
  }
}

start().catch((error) => showMessage(error.message, {isError: true}));
