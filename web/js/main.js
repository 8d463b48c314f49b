import { Call } from "./call.js";
import { Channels } from "./channels.js";
import { Direction } from "./charts.js";
import { CodecPicker, codecInUse } from "./codecs.js";
import { Device, explain } from "./device.js";
import { find, onShortcut, say, setButton } from "./dom.js";
import { Screen } from "./screen.js";
import { fetchConfig, ServerError } from "./server.js";
import { noWebRTC } from "./session.js";
import { keptToken } from "./storage.js";
import { FarTracks, Shares } from "./tracks.js";

const redialMs = 1000;
const redialForMs = 60_000;
const steadySeconds = 10;

const text = {
  status: find("#status", HTMLElement),
  clock: find("#clock", HTMLElement),
  error: find("#error", HTMLElement),
  notice: find("#notice", HTMLElement),
  downCodec: find("#down .codec", HTMLElement),
  upCodec: find("#up .codec", HTMLElement),
};
const buttons = {
  call: find("#call", HTMLButtonElement),
  mute: find("#mute", HTMLButtonElement),
  share: find("#share", HTMLButtonElement),
  sound: find("#sound", HTMLButtonElement),
  choke: find("#choke", HTMLButtonElement),
  room: find("#start-room", HTMLButtonElement),
};
const near = find("#near", HTMLVideoElement);
const far = find("#far", HTMLVideoElement);
const token = find("#token", HTMLInputElement);
const chokeRate = find("#choke-rate", HTMLSelectElement);
const camera = new Device("video", find("#camera", HTMLSelectElement));
const microphone = new Device("audio", find("#microphone", HTMLSelectElement));
const codec = new CodecPicker(find("#codec", HTMLSelectElement));
const screen = new Screen(find("#screen", HTMLVideoElement));
const channels = new Channels(find("#channels", HTMLElement));
const farTracks = new FarTracks(find("#far-tracks", HTMLElement));
const farShares = new Shares(find("#far-tracks", HTMLElement), (index) => `Video ${index + 1}`);
const nearShares = new Shares(find("#near-tracks", HTMLElement), (index) => ["You", "Screen"][index], true);
const down = new Direction(find("#down", HTMLElement));
const up = new Direction(find("#up", HTMLElement));

/** @type {import("./server.js").Config} */
let config = {
  needs_token: false, has_link: false, videos: 1, codecs: [], broadcast: false, rooms: true, ice_servers: [],
};
/** @type {Call | null} */
let call = null;
let connected = false;
let muted = false;
let choked = false;
/** Until this time a call that fails is placed again. A call earns that by connecting, and renews it by lasting. */
let redialUntil = 0;
let redialTimer = 0;

/** @param {string} [status] */
function render(status) {
  if (status) say(text.status, status);
  document.body.dataset.state = connected ? "live" : call ? "connecting" : "idle";
  setButton(buttons.call, call !== null, config.broadcast ? (call ? "Stop" : "Watch") : call ? "Hang up" : "Call");
  setButton(buttons.share, screen.track !== null, screen.track ? "Stop sharing" : "Share screen");
  buttons.share.disabled = !connected && !screen.track;
  setButton(buttons.mute, muted, muted ? "Unmute" : "Mute");
  setButton(buttons.sound, far.muted, far.muted ? "Sound on" : "Sound off");
  setButton(buttons.choke, choked, choked ? "Restore link" : "Choke link");
  buttons.choke.disabled = !config.has_link || !(connected || choked);
  say(text.notice, explain([camera, microphone]));

  if (microphone.track) microphone.track.enabled = !muted;
  const shown = near.srcObject instanceof MediaStream ? near.srcObject.getVideoTracks()[0] : null;
  if (shown !== camera.track) near.srcObject = camera.track && new MediaStream([camera.track]);
  near.classList.toggle("mirrored", camera.isReal);
}

/** @param {unknown} error */
function showError(error) {
  say(text.error, error instanceof Error ? error.message : String(error));
  if (error instanceof ServerError && error.status === 401) {
    find("#token-field", HTMLElement).hidden = false;
    token.focus();
  }
}

async function openDevices() {
  await Promise.all([camera, microphone].map((device) => device.track ?? device.open()));
  if (call) render(redialUntil ? "Reconnecting…" : "Connecting…");
  return [camera.track, microphone.track].filter((track) => track !== null);
}

function dial() {
  say(text.error, "");
  if (!window.RTCPeerConnection) return showError(noWebRTC);
  place();
  render(config.broadcast ? "Connecting…" : "Waiting for camera and microphone…");
}

function place() {
  let fresh = true;
  let lasted = 0;
  farTracks.clear();
  call = new Call(token.value.trim(), {
    beforeOffer: (connection) => codec.apply(connection),
    onTrack: (track) => farTracks.add(track),
    onConnection(isUp) {
      if (fresh) {
        down.clear();
        up.clear();
        text.downCodec.textContent = text.upCodec.textContent = "";
        say(text.error, "");
        if (screen.track) call?.shareScreen(screen.track).catch(showError);
        if (config.broadcast) channels.load(token.value.trim()).catch(showError);
      }
      fresh = false;
      if (isUp && config.broadcast) call?.switchChannel(channels.chosen).catch(showError);
      connected = isUp;
      redialUntil ||= performance.now() + redialForMs;
      render(isUp ? "Connected" : "Connection lost. Reconnecting…");
    },
    onSamples(samples) {
      if (fresh) return;
      down.add(samples.map(({ seconds, send }) => ({ seconds, ...send })));
      up.add(samples.map(({ seconds, receive }) => ({ seconds, ...receive })));
      for (const { seconds, send, receive } of samples) {
        farShares.add(seconds, send.track_bytes);
        nearShares.add(seconds, screen.track ? receive.track_bytes : undefined);
      }
      const seconds = Math.floor(samples.at(-1)?.seconds ?? 0);
      if (seconds > lasted) void nameCodecs();
      lasted = Math.max(lasted, seconds);
      if (seconds) text.clock.textContent = `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, "0")}`;
    },
    onFailure(error) {
      if (lasted >= steadySeconds) redialUntil = performance.now() + redialForMs;
      if (performance.now() < redialUntil && !(error instanceof ServerError && error.status === 401)) redial();
      else reset(redialUntil ? "Call ended" : "Not connected");
      showError(error);
      // A server that was started again may have other channels.
      if (config.broadcast) channels.load(token.value.trim()).catch(() => {});
    },
  });
  void call.start(openDevices, channels.chosen);
}

async function nameCodecs() {
  const stats = await call?.connection?.getStats().catch(() => null); // the call may end meanwhile
  if (!stats) return;
  text.downCodec.textContent = codecInUse(stats, "inbound-rtp");
  text.upCodec.textContent = codecInUse(stats, "outbound-rtp");
}

function redial() {
  connected = choked = false;
  redialTimer = setTimeout(place, redialMs);
  render("Reconnecting…");
}

/** @param {string} status */
function reset(status) {
  clearTimeout(redialTimer);
  redialUntil = 0;
  call = null;
  connected = choked = false;
  farTracks.clear();
  screen.close();
  camera.close();
  microphone.close();
  render(status);
}

function hangUp() {
  void call?.hangUp();
  if (call) reset("Call ended");
}

/** @param {boolean} wanted */
async function setChoke(wanted) {
  const current = call;
  await current?.choke(wanted ? chokeRate.value : null);
  choked = wanted && call === current;
  render();
}

/** @param {Device} device */
async function switchTo(device) {
  if (!call || !device.track) return;
  await device.open();
  render();
  if (device.track) await call?.replaceTrack(device.track);
}

/** @param {string} channel */
async function watch(channel) {
  if (connected) await call?.switchChannel(channel);
  else if (!call) dial();
}

/** A room is made by entering it, so this only picks a name that nobody will guess. */
function startRoom() {
  const letters = [...crypto.getRandomValues(new Uint8Array(12))].map((byte) => String.fromCharCode(97 + byte % 26));
  keptToken.set(token.value.trim());
  location.assign(`rooms/${letters.join("").match(/.{4}/g)?.join("-")}`);
}

find("#controls", HTMLFormElement).addEventListener("submit", (event) => {
  event.preventDefault();
  if (call) hangUp();
  else dial();
});
buttons.mute.addEventListener("click", () => {
  muted = !muted;
  render();
});
buttons.sound.addEventListener("click", () => {
  far.muted = !far.muted;
  render();
});
buttons.share.addEventListener("click", () => (screen.track ? screen.close() : screen.open().catch(showError)));
screen.onChange = () => {
  call?.shareScreen(screen.track).catch(showError);
  render();
};
buttons.room.addEventListener("click", startRoom);
// WHIP cannot renegotiate, so another codec takes another call.
codec.onChange = () => {
  if (!call) return;
  hangUp();
  dial();
};
channels.onChoice = watch;
channels.onError = showError;
buttons.choke.addEventListener("click", () => setChoke(!choked).catch(showError));
chokeRate.addEventListener("change", () => choked && setChoke(true).catch(showError));
for (const device of [camera, microphone]) device.onChange = () => switchTo(device).catch(showError);
addEventListener("keydown", onShortcut);
addEventListener("pagehide", hangUp);

try {
  config = await fetchConfig("");
  find("#token-field", HTMLElement).hidden = !config.needs_token;
  codec.offer(config.codecs);
  buttons.room.hidden = !config.rooms;
  buttons.share.hidden = !Screen.isPossible;
  if (config.broadcast) {
    document.body.classList.add("broadcast");
    find("#invitation", HTMLElement).textContent = "Pick a channel, or press Watch.";
    if (!config.needs_token) await channels.load("");
  }
  if (!config.has_link) {
    chokeRate.disabled = true;
    find("#link-hint", HTMLElement).textContent =
      "This needs an emulated link. Start the server with: vtpeer serve --link rate=3M,delay=25ms";
  }
  render();
} catch (error) {
  showError(error);
}
