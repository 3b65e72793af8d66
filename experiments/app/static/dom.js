// Small tools for building the page. Every text goes in as text, so a user's labels can never be markup.

export const SPECIES = ["prey", "predators"];

export function find(selector) {
  return document.querySelector(selector);
}

export function setText(selector, text = "") {
  find(selector).textContent = text;
}

/** Return a new HTML element with some properties and children. */
export function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

/** Return a new SVG element with some attributes and children. */
export function makeSvg(tag, attributes = {}, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) {
    element.setAttribute(name, value);
  }
  element.append(...children);
  return element;
}

/** Show a message above the page. */
export function showMessage(text, {isError = false, offersFiles = false} = {}) {
  setText("#message p", text);
  find("#message").classList.toggle("error", isError);
  find("#add-files").hidden = !offersFiles;
  find("#message").hidden = false;
}

export function hideMessage() {
  find("#message").hidden = true;
}
