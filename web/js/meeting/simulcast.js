/** @typedef {RTCRtpEncodingParameters & { scalabilityMode?: string }} Encoding */

/** Lets the room halve or quarter the frame rate for one viewer. */
const scalabilityMode = "L1T3";
const rids = ["q", "h", "f"];
/** A layer is left out if it would have fewer lines than this. */
const leastLines = 135;
/** In a grid of more than four, a tile shows no more lines than this. */
const crowd = 4;
const crowdLines = 360;

/** @returns {Encoding[]} The smallest first. */
export function cameraEncodings() {
  return rids.map((rid, index) => ({ rid, scalabilityMode, scaleResolutionDownBy: 2 ** (rids.length - 1 - index) }));
}

/** @returns {Encoding[]} */
export function screenEncodings() {
  return [{ scalabilityMode }];
}

/**
 * Sends only the layers that the camera can fill and that the grid can show.
 * @param {RTCRtpSender} sender
 * @param {number} people
 */
export async function fitLayers(sender, people) {
  const { width = 0, height = 0 } = sender.track?.getSettings() ?? {};
  const lines = Math.min(width, height);
  if (!lines) return;
  const useful = [4, 2, 1].filter((scale) => scale === 1 || lines / scale >= leastLines);
  const scales = useful.filter((scale, index) => index === 0 || people <= crowd || lines / scale <= crowdLines);
  const parameters = sender.getParameters();
  const before = JSON.stringify(parameters.encodings);
  parameters.encodings.forEach((encoding, index) => {
    Object.assign(encoding, { active: index < scales.length, scaleResolutionDownBy: scales[index] ?? 1 });
  });
  if (JSON.stringify(parameters.encodings) !== before) await sender.setParameters(parameters);
}
