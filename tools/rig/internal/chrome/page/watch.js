// Logs a track's pictures in the form that package view reads. These values are that package's.
const STAMP_BITS = 12;
const STAMP_COLUMNS = 32;
const STAMP_ROWS = 24;
const SAMPLE_MS = 200;

const POST_MS = 250;

/**
 * Reads the number that is stamped on a picture.
 * @param {Uint8Array} luma
 * @param {number} width
 * @param {number} height
 */
function numberOf(luma, width, height) {
  /** @type {(column: number, row: number) => number} */
  const cell = (column, row) => {
    const x = Math.floor((width * (column + 0.5)) / STAMP_COLUMNS);
    const y = Math.floor((height * (row + 0.5)) / STAMP_ROWS);
    return luma[y * width + x];
  };
  let number = 0;
  for (let bit = 0; bit < STAMP_BITS; bit++) {
    if (cell(bit, 0) > cell(bit, 1)) number |= 1 << bit;
  }
  return number;
}

/**
 * Logs each picture's time and number, until the track ends.
 * @param {MediaStreamTrack} track
 * @param {boolean} sampled whether to keep the luma of some pictures too
 */
export async function watch(track, sampled) {
  /** @type {BlobPart[]} */
  const log = [];
  setInterval(() => fetch("/seen", { method: "POST", body: new Blob(log.splice(0)) }), POST_MS);
  let pixels = new Uint8Array();
  let lastPeriod = 0;
  for await (const frame of new MediaStreamTrackProcessor({ track: track.clone(), maxBufferSize: 8 }).readable) {
    const now = Date.now();
    const { width, height } = /** @type {DOMRectReadOnly} */ (frame.visibleRect);
    if (pixels.length !== frame.allocationSize()) pixels = new Uint8Array(frame.allocationSize());
    await frame.copyTo(pixels);
    frame.close();

    const number = numberOf(pixels, width, height);
    const period = Math.floor(now / SAMPLE_MS);
    if (sampled && period !== lastPeriod) {
      log.push(`${now} ${number} ${width} ${height}\n`, pixels.slice(0, width * height));
    } else {
      log.push(`${now} ${number} 0 0\n`);
    }
    lastPeriod = period;
  }
}
