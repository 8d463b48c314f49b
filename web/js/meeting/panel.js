import { find } from "../dom.js";

/** The side panel, which shows one of its sections or none. */
export class Panel {
  /** The id of the section that is shown, or nothing. */
  shown = "";
  #element = find("#panel", HTMLElement);
  /** @type {Element | null} */
  #opener = null;
  #isSuggested = false;

  constructor() {
    find("#close-panel", HTMLButtonElement).addEventListener("click", () => this.close());
    addEventListener("keydown", ({ key }) => key === "Escape" && this.close());
    for (const button of this.#buttons()) {
      const id = button.getAttribute("aria-controls") ?? "";
      button.addEventListener("click", () => (this.shown === id ? this.close() : this.open(id)));
    }
  }

  /**
   * Shows a section, and moves the focus to it.
   * @param {string} id
   */
  open(id) {
    this.#opener = document.activeElement;
    this.show(id);
    find(`#${id}`, HTMLElement).focus({ preventScroll: true });
  }

  close() {
    const hadFocus = this.#element.contains(document.activeElement);
    this.show("");
    if (hadFocus && this.#opener instanceof HTMLElement) this.#opener.focus();
  }

  /**
   * Shows a section unasked while that is of use, unless the visitor has done something else with the panel.
   * @param {string} id
   * @param {boolean} isOfUse
   */
  suggest(id, isOfUse) {
    if (isOfUse && !this.shown) {
      this.show(id);
      this.#isSuggested = true;
    } else if (!isOfUse && this.#isSuggested && !this.#element.contains(document.activeElement)) {
      this.show("");
    }
  }

  /** @param {string} id */
  show(id) {
    this.#isSuggested = false;
    this.shown = id;
    this.#element.hidden = !id;
    for (const section of this.#element.querySelectorAll("section")) section.hidden = section.id !== id;
    for (const button of this.#buttons()) button.ariaExpanded = String(button.getAttribute("aria-controls") === id);
  }

  #buttons() {
    return document.querySelectorAll("button[aria-controls]");
  }
}
