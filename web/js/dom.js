/**
 * Finds an element that the page is known to have.
 * @template {Element} T
 * @param {string} selector
 * @param {new () => T} type
 * @param {ParentNode} [within]
 * @returns {T}
 */
export function find(selector, type, within = document) {
  const element = within.querySelector(selector);
  if (!(element instanceof type)) throw new Error(`The page has no ${selector}.`);
  return element;
}

/**
 * Shows which of its two states a button is in. Its label names what a press does.
 * @param {HTMLButtonElement} button
 * @param {boolean} on
 * @param {string} label
 */
export function setButton(button, on, label) {
  button.classList.toggle("on", on);
  find("span", HTMLElement, button).textContent = label;
}

/**
 * Sets a live region's text only if it differs, so that it is not read out again.
 * @param {HTMLElement} element
 * @param {string} text
 */
export function say(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/**
 * Presses the visible button whose aria-keyshortcuts names the key.
 * @param {KeyboardEvent} event
 */
export function onShortcut(event) {
  const typing = event.target instanceof HTMLInputElement || event.target instanceof HTMLSelectElement;
  if (typing || event.repeat || event.ctrlKey || event.metaKey || event.altKey) return;
  const shortcuts = [...document.querySelectorAll("button")].filter((button) => button.offsetParent);
  shortcuts.find((button) => button.getAttribute("aria-keyshortcuts") === event.key?.toUpperCase())?.click();
}
