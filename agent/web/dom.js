// Building elements. Strings only ever become text nodes.

/** @typedef {Node | string | false | null | undefined} Child */

/** @param {Child[]} children */
const present = (children) => /** @type {(Node | string)[]} */ (children.filter(Boolean));

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {string} [classes]
 * @param {...Child} children
 */
export function make(tag, classes = "", ...children) {
  const element = document.createElement(tag);
  if (classes) element.className = classes;
  element.append(...present(children));
  return element;
}

/**
 * @param {string} classes
 * @param {Child} label
 * @param {() => void} action
 * @param {string} [title] also its name, where the label is only a sign
 */
export function button(classes, label, action, title = "") {
  const element = make("button", classes, label);
  element.addEventListener("click", action);
  if (title) element.title = title;
  if (classes.includes("icon")) element.ariaLabel = title;
  return element;
}

/**
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 * @param {string} [text]
 */
export function shape(tag, attributes, text = "") {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.textContent = text;
  return element;
}

/** @param {string} id */
export const part = (id) => /** @type {HTMLElement} */ (document.getElementById(id));
/** @param {string} id */
export const input = (id) => /** @type {HTMLInputElement} */ (part(id));
/** @param {string} id */
export const dialog = (id) => /** @type {HTMLDialogElement} */ (part(id));

/**
 * @param {Element} parent
 * @param {...Child} children
 */
export const fill = (parent, ...children) => parent.replaceChildren(...present(children));

/**
 * Sets how much of an element's width its bar takes.
 * @param {HTMLElement} element
 * @param {number} share from 0 to 1
 */
export function withShare(element, share) {
  element.style.setProperty("--share", `${(100 * share).toFixed(1)}%`);
  return element;
}

/**
 * Makes a button that copies text. It cannot rely on the clipboard API, which exists only on HTTPS and localhost.
 * @param {() => string} text
 * @param {string} label
 * @param {string} [classes]
 */
export function copyButton(text, label, classes = "small") {
  const element = button(classes, label, () => {
    /** @param {ClipboardEvent} event */
    const supply = (event) => {
      event.clipboardData?.setData("text/plain", text());
      event.preventDefault();
    };
    document.addEventListener("copy", supply);
    element.textContent = document.execCommand("copy") ? "Copied" : "Cannot copy";
    document.removeEventListener("copy", supply);
    setTimeout(() => (element.textContent = label), 1200);
  });
  return element;
}
