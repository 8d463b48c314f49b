import { find, say } from "../dom.js";

const terms = { participant: "join this room", viewer: "watch this room" };

/** The link to share. */
export class Invite {
  /** @type {(error: unknown) => void} */
  onError = () => {};
  #room;
  /** @type {import("./room.js").Status | null} */
  #status = null;
  #link = find("#invite-link", HTMLInputElement);
  #watchOnly = find("#watch-only", HTMLInputElement);
  #copied = find("#copied", HTMLElement);

  /** @param {import("./room.js").Room} room */
  constructor(room) {
    this.#room = room;
    this.#watchOnly.addEventListener("change", () => this.#fill());
    this.#link.addEventListener("focus", () => this.#link.select());
    find("#copy", HTMLButtonElement).addEventListener("click", () => this.#copy());
  }

  /** @param {import("./room.js").Status} status */
  async load(status) {
    this.#status = status;
    find("#watch-only-field", HTMLElement).hidden = !status.may_invite || status.role === "viewer";
    await this.#fill();
    // People also share what the address bar shows.
    if (status.may_invite && !this.#watchOnly.checked) history.replaceState(null, "", this.#link.value || null);
  }

  async #fill() {
    if (!this.#status) return;
    const watchOnly = this.#watchOnly.checked;
    const role = watchOnly ? "viewer" : this.#status.role;
    this.#link.value = "";
    say(this.#copied, "");
    try {
      const { url, expires } = await this.#room.link(this.#status, role);
      if (watchOnly !== this.#watchOnly.checked) return;
      this.#link.value = url;
      const until = expires ? `, until ${expires.toLocaleString([], { dateStyle: "medium", timeStyle: "short" })}` : "";
      const caveat = watchOnly && !this.#status.needs_token ? " The server has no token, so they can also join." : "";
      say(find("#invite-terms", HTMLElement), `Anyone with this link can ${terms[role]}${until}.${caveat}`);
    } catch (error) {
      this.onError(error);
    }
  }

  async #copy() {
    try {
      await navigator.clipboard.writeText(this.#link.value);
      say(this.#copied, "Copied.");
    } catch {
      this.#link.focus();
      say(this.#copied, "The browser would not copy the link. It is selected, for you to copy.");
    }
  }
}
