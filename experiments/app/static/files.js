// Files that the user opens or saves.
import {SPECIES, make, showMessage, hideMessage} from "./dom.js";
import {about, ask} from "./requests.js";

const DOWNLOADS = {
  scenario: {name: "scenario.toml", type: "application/toml"},
  data: {name: "timeseries.csv", type: "text/csv"},
  report: {name: "report.html", type: "text/html"},
};

function save(text, {name, type}) {
  const address = URL.createObjectURL(new Blob([text], {type}));
  make("a", {href: address, download: name}).click();
  setTimeout(() => URL.revokeObjectURL(address), 60_000);
}

/** Save the "scenario", the "data" of all the runs, or their "report". */
export async function download(what, {setting, outlook}, mostRuns) {
  const isSettled = outlook && !outlook.next;
  if (what !== "scenario") {
    showMessage(`Preparing the ${what}.`);
  }
  try {
    const answer = await ask("/download", {...about(setting), what, runs: isSettled ? outlook.runs : mostRuns});
    if (answer.cancelled) {
      showMessage(`The settings changed before the ${what} was ready. Ask for it again.`);
      return;
    }
    save(answer.text, DOWNLOADS[what]);
    hideMessage();
  } catch (error) {
    showMessage(error.message, {isError: true});
  }
}

/** Save the counts of the live run, as far as it has been played. */
export function downloadRun({samples}) {
  const rows = samples.map(({time, counts}) => [time, ...SPECIES.map((species) => counts[species])]);
  const lines = [["time", ...SPECIES], ...rows].map((row) => `${row.join(",")}\n`);
  save(lines.join(""), {name: "run.csv", type: "text/csv"});
}

function inBase64(file) {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(reader.result.split("base64,")[1] ?? "");
    reader.onerror = () => reject(new Error(`Cannot read ${file.name}.`));
    reader.readAsDataURL(file);
  });
}

/** Return the content of some files in base 64, by their names. */
export async function contentsOf(files) {
  return Object.fromEntries(await Promise.all(files.map(async (file) => [file.name, await inBase64(file)])));
}
