import { Tile } from "./tile.js";

/** @typedef {import("./tile.js").Face} Face */

/** A camera's tile is between a square and 16:9, so that cropping leaves a face whole. */
const narrowest = 1;
const widest = 16 / 9;

/** Tiles of one size, as large as their holder allows. */
export class Grid {
  /** @type {Map<string, Tile>} */
  tiles = new Map();
  #holder;
  #onMark;

  /**
   * @param {HTMLElement} holder
   * @param {(face: Face) => void} onMark
   */
  constructor(holder, onMark) {
    this.#holder = holder;
    this.#onMark = onMark;
    new ResizeObserver(() => this.#arrange()).observe(holder);
  }

  /**
   * A tile that stays keeps its place, its picture and the focus.
   * @param {Face[]} faces
   */
  show(faces) {
    const before = [...this.tiles.keys()].join();
    for (const [key, tile] of this.tiles) {
      if (faces.some((face) => face.key === key)) continue;
      tile.remove();
      this.tiles.delete(key);
    }
    for (const face of faces) {
      const tile = this.tiles.get(face.key) ?? new Tile(this.#onMark);
      if (!tile.element.isConnected) this.#holder.append(tile.element);
      this.tiles.set(face.key, tile);
      tile.show(face);
    }
    if ([...this.tiles.keys()].join() !== before) this.#arrange();
  }

  #arrange() {
    const { clientWidth, clientHeight, style } = this.#holder;
    const gap = parseFloat(getComputedStyle(this.#holder).columnGap);
    const count = this.tiles.size;
    let best = { width: 0, height: 0, columns: 1 };
    for (let columns = 1; columns <= count; columns++) {
      const rows = Math.ceil(count / columns);
      const [across, down] = [(clientWidth + gap) / columns - gap, (clientHeight + gap) / rows - gap];
      const width = Math.floor(Math.min(across, down * widest));
      const height = Math.floor(Math.min(down, across / narrowest));
      if (width * height > best.width * best.height) best = { width, height, columns };
    }
    style.setProperty("--tile-width", `${best.width}px`);
    style.setProperty("--tile-height", `${best.height}px`);
    style.setProperty("--columns", String(best.columns));
    // A tile spans two tracks, so that a short last row can be centred.
    const short = count % best.columns;
    [...this.tiles.values()].forEach(({ element }, index) => {
      element.style.gridColumnStart = short && index === count - short ? String(best.columns - short + 1) : "";
    });
  }
}
