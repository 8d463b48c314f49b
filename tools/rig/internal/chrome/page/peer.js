// One end of a call, with the browser's own defaults.
import { watch } from "./watch.js";

/**
 * What the peer does. Config in chrome.go describes the fields.
 * @typedef {object} Config
 * @property {string} call
 * @property {string} clip
 * @property {number} width
 * @property {number} height
 * @property {number} maxKbps
 * @property {string} codec
 * @property {string} layers
 * @property {boolean} keepSize
 * @property {boolean} sendOnly
 * @property {string} seen
 */

const GATHER_MS = 1000;
const STATS_MS = 1000;

const connection = new RTCPeerConnection({ bundlePolicy: "max-bundle" });

/**
 * Asks the relay, and returns its answer.
 * @param {string} path
 * @param {string} [body] makes it a POST
 */
async function ask(path, body) {
  const reply = await fetch(path, { method: body === undefined ? "GET" : "POST", body });
  if (!reply.ok) throw new Error(`${path}: ${reply.status} ${await reply.text()}`);
  return reply.text();
}

/**
 * Opens the camera and the microphone. A peer that only receives does so too,
 * since only a page that has had them may use every network interface.
 * @param {Config} config
 */
async function capture(config) {
  // Denoising would count against the browser's PSNR, and only the old form of constraints turns it off.
  const mandatory = { minWidth: config.width, minHeight: config.height, googNoiseReduction: false };
  const video = /** @type {MediaTrackConstraints} */ ({ mandatory });
  const camera = await navigator.mediaDevices.getUserMedia({ video, audio: true });
  for (const track of camera.getTracks()) {
    if (config.clip) connection.addTrack(track, camera);
    else track.stop();
  }
  if (config.clip && config.seen) watch(camera.getVideoTracks()[0], false);
}

/**
 * Plays sound and picture in one element, so that they are kept in sync.
 * @param {Config} config
 */
function play(config) {
  const player = /** @type {HTMLVideoElement} */ (document.querySelector("video"));
  /** @type {MediaStreamTrack[]} */
  const tracks = [];
  connection.ontrack = ({ track }) => {
    if (!config.clip && config.seen && track.kind === "video") watch(track, true);
    tracks.push(track);
    player.srcObject = new MediaStream(tracks);
  };
}

/** Returns the offer or the answer, with its candidates. */
async function describe() {
  const gathered = new Promise((resolve) => {
    connection.onicecandidate = ({ candidate }) => candidate ?? resolve(null);
    setTimeout(resolve, GATHER_MS);
  });
  await connection.setLocalDescription();
  await gathered;
  return connection.localDescription?.sdp;
}

/** @param {string} name such as VP9 */
function prefer(name) {
  /** @type {(codec: RTCRtpCodec) => number} */
  const rank = (codec) => (codec.mimeType === `video/${name}` ? 0 : 1);
  const codecs = RTCRtpReceiver.getCapabilities("video")?.codecs.toSorted((a, b) => rank(a) - rank(b)) ?? [];
  if (!codecs.some((codec) => rank(codec) === 0)) throw new Error(`the browser has no codec ${name}`);
  for (const transceiver of connection.getTransceivers()) {
    if (transceiver.receiver.track.kind === "video") transceiver.setCodecPreferences(codecs);
  }
}

/** @param {Config} config */
async function offer(config) {
  if (!config.clip) {
    for (const kind of ["audio", "video"]) connection.addTransceiver(kind, { direction: "recvonly" });
  }
  if (config.sendOnly) {
    for (const transceiver of connection.getTransceivers()) transceiver.direction = "sendonly";
  }
  if (config.codec) prefer(config.codec);
  await connection.setRemoteDescription({ type: "answer", sdp: await ask("/call", await describe()) });
}

async function answer() {
  await connection.setRemoteDescription({ type: "offer", sdp: await ask("/offer") });
  await ask("/answer", await describe());
}

/** @param {Config} config */
async function limitVideo(config) {
  for (const sender of connection.getSenders().filter(({ track }) => track?.kind === "video")) {
    const parameters = sender.getParameters();
    parameters.encodings[0].maxBitrate = config.maxKbps * 1000;
    if (config.layers) Object.assign(parameters.encodings[0], { scalabilityMode: config.layers });
    if (config.keepSize) parameters.degradationPreference = "maintain-resolution";
    await sender.setParameters(parameters);
  }
}

async function postStats() {
  await ask("/stats", JSON.stringify([...(await connection.getStats()).values()]));
}

try {
  /** @type {Config} */
  const config = JSON.parse(await ask("/config"));
  play(config);
  await capture(config);
  await (config.call ? offer(config) : answer());
  await limitVideo(config);
  setInterval(postStats, STATS_MS);
} catch (error) {
  await ask("/error", String(error));
}
