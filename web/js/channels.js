import { request } from "./server.js";

/** A button for each of a broadcasting server's channels. */
export class Channels {
  /** The name of the one to watch. The server takes an empty one for its first. */
  chosen = "";
  /** @type {(name: string) => Promise<void>} */
  onChoice = async () => {};
  /** @type {(error: unknown) => void} */
  onError = () => {};
  #list;

  /** @param {HTMLElement} list */
  constructor(list) {
    this.#list = list;
  }

  /** @param {string} token */
  async load(token) {
    /** @type {{ name: string, ended: boolean }[]} */
    const channels = await (await request("channels", token)).json();
    const names = channels.filter(({ ended }) => !ended).map(({ name }) => name);
    // Buttons that stay keep the focus.
    if (names.join("\n") !== this.#buttons().map((button) => button.value).join("\n")) {
      this.#list.replaceChildren(...names.map((name, index) => this.#button(name, index + 1)));
    }
    this.#list.hidden = false;
    this.#mark(names.includes(this.chosen) ? this.chosen : (names[0] ?? ""));
  }

  #buttons() {
    return [...this.#list.querySelectorAll("button")];
  }

  /**
   * @param {string} name
   * @param {number} number
   */
  #button(name, number) {
    const button = Object.assign(document.createElement("button"), { type: "button", value: name, textContent: name });
    if (number <= 9) {
      button.setAttribute("aria-keyshortcuts", String(number));
      button.append(Object.assign(document.createElement("kbd"), { textContent: String(number), ariaHidden: "true" }));
    }
    button.addEventListener("click", () => {
      const before = this.chosen;
      this.#mark(name);
      this.onChoice(name).catch((error) => {
        this.#mark(before);
        this.onError(error);
      });
    });
    return button;
  }

  /** @param {string} name */
  #mark(name) {
    this.chosen = name;
    for (const button of this.#buttons()) {
      button.classList.toggle("on", button.value === name);
      button.ariaPressed = String(button.value === name);
    }
  }
}
