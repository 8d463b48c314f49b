import { find, say } from "../dom.js";

/**
 * @typedef {object} Face What a tile shows.
 * @property {string} key Stays the same for as long as the tile should.
 * @property {number} member Whose charts its mark opens, or zero for this end's.
 * @property {string} name
 * @property {string} caption
 * @property {"camera" | "screen"} source
 * @property {MediaStreamTrack | null} picture
 * @property {MediaStreamTrack | null} sound
 * @property {boolean} muted
 * @property {import("./member.js").Grade | null} grade Null where there is no link yet.
 * @property {string} note Why there is no picture, if that needs saying.
 */

const gradeWords = { idle: "nothing is arriving", good: "good", fair: "fair", poor: "poor" };

/** One camera or screen, with a name and a quality mark. */
export class Tile {
  element = find("figure", HTMLElement, document.importNode(find("#tile", HTMLTemplateElement).content, true));
  /** @type {Face | null} */
  face = null;
  #video = find("video", HTMLVideoElement, this.element);
  #mark = find(".quality", HTMLButtonElement, this.element);
  #enlarge = find(".enlarge", HTMLButtonElement, this.element);

  /** @param {(face: Face) => void} onMark */
  constructor(onMark) {
    this.#mark.addEventListener("click", () => this.face && onMark(this.face));
    this.#enlarge.addEventListener("click", () => {
      void (document.fullscreenElement ? document.exitFullscreen() : this.element.requestFullscreen());
    });
    this.#video.muted = true;
    this.#video.addEventListener("resize", () => this.#onPicture());
    this.#video.addEventListener("emptied", () => this.#onPicture());
  }

  /** @param {Face} face */
  show(face) {
    const { element } = this;
    if (face.picture !== this.face?.picture) this.#video.srcObject = face.picture && new MediaStream([face.picture]);
    this.face = face;
    element.dataset.source = face.source;
    element.classList.toggle("own", face.member === 0);
    element.style.setProperty("--hue", String(hueOf(face.name)));
    say(find(".name", HTMLElement, element), face.caption);
    say(find(".initials", HTMLElement, element), initialsOf(face.name));
    say(find(".note", HTMLElement, element), face.note);
    find(".muted", HTMLElement, element).hidden = !face.muted;
    this.#enlarge.hidden = !document.fullscreenEnabled || face.source !== "screen" || face.member === 0;
    this.#mark.hidden = !face.grade;
    if (!face.grade) return;
    this.#mark.dataset.grade = face.grade;
    this.#mark.title = `Link of ${face.caption}: ${gradeWords[face.grade]}. Show its charts`;
  }

  remove() {
    this.#video.srcObject = null;
    this.element.remove();
  }

  #onPicture() {
    const { videoWidth, videoHeight } = this.#video;
    this.element.classList.toggle("pictured", videoWidth > 0);
    this.element.classList.toggle("upright", videoHeight > videoWidth);
  }
}

/** @param {string} name */
function initialsOf(name) {
  return name.split(/\s+/, 2).map((word) => /[\p{L}\p{N}]\p{M}*/u.exec(word)?.[0] ?? "").join("").toUpperCase();
}

/**
 * Gives a name the same colour on every page.
 * @param {string} name
 */
function hueOf(name) {
  return [...name].reduce((hue, letter) => (31 * hue + (letter.codePointAt(0) ?? 0)) % 360, 0);
}
