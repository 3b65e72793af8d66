// The sliders, menus and tick boxes. The server says which there are.
import {find, make} from "./dom.js";

const LONGEST_SYMBOL = 2;  // letters; a key this short is shown beside its name, as in the equations
const boxesBeingEdited = new Set();  // an answer from the server must not overwrite these

function labelOf({key, name, meaning}) {
  const label = make("label", {htmlFor: `box-${key}`, title: `${key}: ${meaning}`}, name);
  if (key.length <= LONGEST_SYMBOL) {
    label.append(" ", make("code", {}, key));
  }
  return label;
}

function makeControl(control, onChange) {
  const {key, kind} = control;
  const id = `box-${key}`;
  const label = labelOf(control);
  const sendValue = (event) => onChange(key, event.target.value);

  if (kind === "menu") {
    const options = control.choices.map((choice) => new Option(choice));
    return make("div", {className: "control menu"}, label, make("select", {id, onchange: sendValue}, ...options));
  }
  if (kind === "flag") {
    const onchange = (event) => onChange(key, event.target.checked);
    return make("div", {className: "control menu"}, label, make("input", {id, type: "checkbox", onchange}));
  }
  const {least: min, most: max, step} = control;
  const slider = make("input", {id: `slider-${key}`, type: "range", min, max, step, oninput: sendValue});
  slider.setAttribute("aria-label", label.textContent);
  const box = make("input", {id, type: "text"});
  box.oninput = () => boxesBeingEdited.add(box);
  box.onblur = () => boxesBeingEdited.delete(box);
  box.onchange = () => {
    boxesBeingEdited.delete(box);
    onChange(key, box.value, {isTyped: true});
  };
  return make("div", {className: "control"}, label, slider, box);
}

/** Replace the controls. A folded group that was open stays open. */
export function buildControls(groups, onChange) {
  const openTitles = [...document.querySelectorAll("#controls details[open] summary")].map((title) => title.textContent);
  const sections = Object.entries(groups).map(([title, controls]) => {
    const elements = controls.map((control) => makeControl(control, onChange));
    if (!title) {
      return make("div", {}, ...elements);
    }
    return make("details", {open: openTitles.includes(title)}, make("summary", {}, title), ...elements);
  });
  find("#controls").replaceChildren(...sections);
}

/** Put a scenario's values into the controls. While the user is still dragging, the sliders are left alone. */
export function showValues(scenario, {moveSliders}) {
  for (const [key, value] of Object.entries(scenario)) {
    const box = find(`#box-${key}`);
    const slider = find(`#slider-${key}`);
    if (box?.type === "checkbox") {
      box.checked = value;
    } else if (box && !boxesBeingEdited.has(box)) {
      const text = String(typeof value === "number" ? Number(value.toPrecision(6)) : value);
      if (box.value !== text) {  // writing the same text again would undo a selection
        box.value = text;
      }
    }
    if (slider && moveSliders) {
      slider.value = value === "inf" ? slider.max : value;
    }
  }
}
