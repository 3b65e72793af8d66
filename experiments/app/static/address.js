// The page's address always holds the present settings, so that a link or a bookmark restores them.
import {find} from "./dom.js";

/** Write a setting and the choices of view into the address. A setting with large tables has no link. */
export function updateAddress(setting) {
  if (setting.link === null) {
    history.replaceState(null, "", location.pathname);
    return;
  }
  const view = new URLSearchParams({
    view: find("input[name=view]:checked").value,
    log: Number(find("#log").checked),
    speed: find("#speed").value,
  });
  history.replaceState(null, "", `#${setting.link}&${view}`);
}

/** Apply the choices of view in the address. Return its part for the scenario, and whether it chose the scale. */
export function readAddress() {
  const entries = new URLSearchParams(location.hash.slice(1));
  const choosesScale = entries.has("log");
  find(`input[name=view][value=${entries.get("view") === "phase" ? "phase" : "time"}]`).checked = true;
  find("#log").checked = entries.get("log") === "1";
  find("#speed").value = entries.get("speed") ?? find("#speed").value;
  for (const name of ["view", "log", "speed"]) {
    entries.delete(name);
  }
  return {link: entries.toString(), choosesScale};
}
