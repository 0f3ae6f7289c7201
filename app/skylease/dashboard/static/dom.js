// Builds the page from nodes. A string always becomes text, never markup.

export const $ = (id) => document.getElementById(id);

/** One rem in pixels, which grows with the window. */
export const rem = () => parseFloat(getComputedStyle(document.documentElement).fontSize);

export const html = (tag, attributes, ...children) =>
  fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name === "style") Object.assign(element.style, value);
    else if (typeof value === "function") element.addEventListener(name, value);
    else if (value != null) element.setAttribute(name, value);
  }
  element.append(...present(children));
  return element;
}

const present = (children) => children.flat(Infinity).filter(Boolean);

/** Replaces the children, and keeps the keyboard's focus on the one with the same `data-key`. */
export function refill(parent, ...children) {
  const key = parent.contains(document.activeElement) && document.activeElement.dataset.key;
  parent.replaceChildren(...present(children));
  if (key) parent.querySelector(`[data-key="${CSS.escape(key)}"]`)?.focus({ preventScroll: true });
}

export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** Wraps a function so that it runs only when its arguments differ from the last call's. */
export function onChange(action) {
  let last;
  return (...values) => {
    if (last?.every((value, i) => Object.is(value, values[i]))) return;
    last = values;
    action(...values);
  };
}

/** An element's size, kept current without forcing a layout on each frame. */
export function sizeOf(element) {
  const size = { width: 0, height: 0 };
  new ResizeObserver(([{ contentRect }]) => {
    Object.assign(size, { width: contentRect.width, height: contentRect.height });
  }).observe(element);
  return size;
}
