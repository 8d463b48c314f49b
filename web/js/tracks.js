import { find } from "./dom.js";

/** The server's videos, side by side. The first one's element also plays the sound. */
export class FarTracks {
  #grid;
  #first;

  /** @param {HTMLElement} grid */
  constructor(grid) {
    this.#grid = grid;
    this.#first = find("video", HTMLVideoElement, grid);
  }

  /** @param {MediaStreamTrack} track */
  add(track) {
    const stream = this.#first.srcObject instanceof MediaStream ? this.#first.srcObject : new MediaStream();
    if (track.kind === "audio" || stream.getVideoTracks().length === 0) {
      stream.addTrack(track);
      this.#first.srcObject = stream;
      return;
    }
    const video = Object.assign(document.createElement("video"), { autoplay: true, playsInline: true, muted: true });
    video.srcObject = new MediaStream([track]);
    video.ariaLabel = `Picture ${this.#grid.children.length + 1} from vtpeer`;
    this.#grid.appendChild(document.createElement("figure")).append(video, document.createElement("figcaption"));
    this.#arrange();
  }

  clear() {
    this.#first.srcObject = null;
    while (this.#grid.children.length > 1) this.#grid.lastElementChild?.remove();
    this.#arrange();
  }

  #arrange() {
    this.#grid.style.setProperty("--columns", String(Math.ceil(Math.sqrt(this.#grid.children.length))));
  }
}

const shareSeconds = 1;

/** Captions that give each video's share of one direction's video bytes. */
export class Shares {
  #figures;
  #name;
  #alwaysNamed;
  /** @type {{ seconds: number, bytes: number[] }[]} */
  #recent = [];

  /**
   * @param {HTMLElement} figures
   * @param {(index: number) => string} name
   * @param {boolean} [alwaysNamed] Otherwise a lone video has no caption.
   */
  constructor(figures, name, alwaysNamed = false) {
    this.#figures = figures;
    this.#name = name;
    this.#alwaysNamed = alwaysNamed;
  }

  /**
   * @param {number} seconds
   * @param {number[]} [bytes] Of each track so far, where there are several.
   */
  add(seconds, bytes = []) {
    const kept = this.#recent
      .filter((then) => then.seconds < seconds && then.seconds >= seconds - shareSeconds)
      .filter((then) => then.bytes.length === bytes.length);
    this.#recent = [...kept, { seconds, bytes }];
    const [oldest] = this.#recent;
    const added = bytes.map((count, index) => count - oldest.bytes[index]);
    const all = added.reduce((sum, count) => sum + count, 0);
    this.#figures.querySelectorAll("figcaption").forEach((caption, index) => {
      const share = all > 0 && index < added.length ? ` · ${Math.round((100 * added[index]) / all)}%` : "";
      caption.textContent = share || this.#alwaysNamed ? this.#name(index) + share : "";
    });
  }
}
