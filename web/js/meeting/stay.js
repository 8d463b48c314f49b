import { ServerError, sleep } from "../server.js";
import { Member } from "./member.js";

/**
 * @typedef {object} StayListener
 * @property {() => void} onChange
 * @property {(error: unknown) => void} onFailure Called once, when there is no use in trying again.
 */

/** The pause before a new session is up to twice this, at random, so that a restarted server is not rushed. */
const redialMs = 1000;
const redialForMs = 5 * 60_000;

/** Being in a room, through as many sessions as that takes. */
export class Stay {
  role;
  /** @type {Member | null} */
  member = null;
  /** @type {import("./member.js").View | null} */
  view = null;
  isConnected = false;
  wasConnected = false;
  #room;
  #name;
  #capture;
  #listener;
  #ended = false;
  /** When the first of a run of sessions failed, or null while all is well. @type {number | null} */
  #failedAt = null;

  /**
   * @param {import("./room.js").Room} room
   * @param {{ role: import("./room.js").Role, name: string, capture: import("./capture.js").Capture }} who
   * @param {StayListener} listener
   */
  constructor(room, { role, name, capture }, listener) {
    this.role = role;
    this.#room = room;
    this.#name = name;
    this.#capture = capture;
    this.#listener = listener;
  }

  async join() {
    try {
      const status = await this.#room.status();
      if (this.#ended) return;
      this.member = new Member(this.#room.bearer, {
        onView: (view) => this.#change({ view }),
        onConnection: (isConnected) => {
          this.#failedAt = null;
          this.#change({ isConnected, wasConnected: true });
        },
        onFailure: (error) => this.#onFailure(error),
      });
      await this.member.start(this.#room.name, status, {
        role: this.role, name: this.#name, tracks: this.#capture.tracks,
      });
    } catch (error) {
      await this.#onFailure(error);
    }
  }

  leave() {
    this.#ended = true;
    void this.member?.hangUp();
  }

  /** @param {Partial<Pick<Stay, "view" | "isConnected" | "wasConnected">>} news */
  #change(news) {
    Object.assign(this, news);
    this.#listener.onChange();
  }

  /** @param {unknown} error */
  async #onFailure(error) {
    if (this.#ended) return;
    this.#failedAt ??= performance.now();
    const isRefused = error instanceof ServerError && error.isFinal && error.status !== 404;
    if (!this.wasConnected || isRefused || performance.now() - this.#failedAt > redialForMs) {
      this.leave();
      return this.#listener.onFailure(error);
    }
    this.#change({ view: null, isConnected: false });
    await sleep(redialMs * (1 + Math.random()));
    // An outage may have lost the first goodbye, and the old session would then hold a place and a tile.
    await this.member?.hangUp();
    if (!this.#ended) void this.join();
  }
}
