import { find, onShortcut, say, setButton } from "../dom.js";
import { Screen } from "../screen.js";
import { ServerError } from "../server.js";
import { noWebRTC } from "../session.js";
import { keptName } from "../storage.js";
import { Capture } from "./capture.js";
import { otherFaces, ownFaces } from "./faces.js";
import { Grid } from "./grid.js";
import { Invite } from "./invite.js";
import { LinkCharts } from "./link-charts.js";
import { Panel } from "./panel.js";
import { Room } from "./room.js";
import { Stay } from "./stay.js";
import { Voices } from "./voices.js";
import { describeChange, describeCount, describeLobby } from "./words.js";

const lobbyPollMs = 3000;
const listenMs = 100;

const text = {
  status: find("#status", HTMLElement),
  error: find("#error", HTMLElement),
  notice: find("#notice", HTMLElement),
  news: find("#news", HTMLElement),
};
const buttons = {
  join: find("#join", HTMLButtonElement),
  watch: find("#watch", HTMLButtonElement),
  mute: find("#mute", HTMLButtonElement),
  video: find("#video", HTMLButtonElement),
  share: find("#share", HTMLButtonElement),
  leave: find("#leave", HTMLButtonElement),
};
const name = find("#name", HTMLInputElement);
const token = find("#token", HTMLInputElement);
const room = new Room();
const capture = new Capture();
const voices = new Voices();
const panel = new Panel();
const invite = new Invite(room);
const charts = new LinkCharts();
const people = new Grid(find("#people", HTMLElement), openCharts);
const screens = new Grid(find("#screens", HTMLElement), openCharts);

/** @type {import("./room.js").Status | null} Null until the visitor is admitted. */
let status = null;
/** @type {Stay | null} */
let stay = null;
/** @type {import("./member.js").View | null} The one that was last shown. */
let shown = null;
/** Set from leaving until the devices are wanted again. */
let hasLeft = false;

function render() {
  const role = stay?.role ?? status?.role ?? "viewer";
  const state = stay ? "meeting" : !status ? "outside" : hasLeft ? "left" : "lobby";
  Object.assign(document.body.dataset, { state, role, link: !stay ? "none" : stay.isConnected ? "up" : "down" });
  say(text.status, !stay ? "" : stay.isConnected ? "Connected" : stay.wasConnected ? "Reconnecting…" : "Connecting…");
  say(text.notice, capture.trouble);
  say(find("#count", HTMLElement), stay?.view ? describeCount(stay.view) : "");
  if (status) say(find("#present", HTMLElement), describeLobby(status));
  find("#recorded", HTMLElement).hidden = !status?.recorded;

  const { camera, screen } = capture.tracks;
  setButton(buttons.mute, capture.isMuted, capture.isMuted ? "Unmute" : "Mute");
  setButton(buttons.video, !camera, camera ? "Camera off" : "Camera on");
  setButton(buttons.share, Boolean(screen), screen ? "Stop sharing" : "Share screen");
  renderTiles(role === "participant");
}

/** @param {boolean} publishes */
function renderTiles(publishes) {
  const view = stay?.view ?? null;
  const own = publishes ? ownFaces(capture, name.value.trim(), view) : [];
  const others = view && stay?.member ? otherFaces(view, stay.member) : [];
  people.show([...own, ...others.filter(({ source }) => source === "camera")]);
  screens.show(others.filter(({ source }) => source === "screen"));
  voices.follow(others.flatMap(({ sound }) => sound ?? []), capture.tracks.microphone);
  find("#waiting", HTMLElement).hidden = !view || view.members.length > 0;
  if (panel.shown === "charts" && ![...own, ...others].some(({ member }) => member === charts.member)) panel.close();
}

function onStayChange() {
  const view = stay?.view ?? null;
  if (view && view !== shown) {
    const news = shown && describeChange(shown.members, view.members);
    if (news) text.news.replaceChildren(Object.assign(document.createElement("span"), { textContent: news }));
    // Whoever is first in the room has someone to invite.
    const isAlone = view.members.length === 1 && view.members[0].id === view.you;
    if (!shown || !isAlone) panel.suggest("invite", isAlone);
    if (panel.shown === "charts" && stay?.member) void charts.update(stay.member);
  }
  shown = view;
  render();
}

function markSpeakers() {
  for (const { element, face } of people.tiles.values()) {
    element.classList.toggle("speaking", voices.isSpeaking(face?.sound ?? null));
  }
}

/** @param {import("./tile.js").Face} face */
function openCharts(face) {
  if (panel.shown === "charts" && charts.member === face.member) return panel.close();
  charts.choose(face);
  panel.open("charts");
}

/** @param {unknown} error */
function showError(error) {
  say(text.error, room.explain(error));
  if (!(error instanceof ServerError && error.status === 401)) return;
  status = null;
  capture.close();
  find("#gate", HTMLElement).hidden = false;
}

async function enterLobby() {
  if (!window.RTCPeerConnection) throw new Error(noWebRTC);
  status = await room.status();
  hasLeft = false;
  say(text.error, "");
  find("#gate", HTMLElement).hidden = true;
  if (status.role === "participant") capture.open();
  render();
  (status.role === "viewer" ? buttons.watch : name.value ? buttons.join : name).focus();
  await invite.load(status);
}

async function refreshLobby() {
  if (stay || !status || document.hidden) return;
  const latest = await room.status().catch(() => null); // joining says what is wrong
  status &&= latest ?? status;
  render();
}

/** @param {import("./room.js").Role} role */
function join(role) {
  if (stay) return;
  say(text.error, "");
  keptName.set(name.value.trim());
  if (role === "viewer") capture.close();
  stay = new Stay(room, { role, name: name.value.trim(), capture }, { onChange: onStayChange, onFailure });
  void stay.join();
  panel.show("");
  render();
  find("#stage", HTMLElement).focus();
}

function endStay() {
  stay?.leave();
  stay = shown = null;
  panel.show("");
  capture.screen.close();
}

/** @param {unknown} error */
function onFailure(error) {
  endStay();
  showError(error);
  if (status?.role === "participant") capture.open();
  render();
  (status?.role === "viewer" ? buttons.watch : buttons.join).focus();
}

function leave() {
  if (!stay) return;
  endStay();
  hasLeft = true;
  capture.close();
  find("#rejoin", HTMLButtonElement).focus();
}

find("#lobby", HTMLFormElement).addEventListener("submit", (event) => {
  event.preventDefault();
  join("participant");
});
find("#gate", HTMLFormElement).addEventListener("submit", (event) => {
  event.preventDefault();
  room.useToken(token.value.trim());
  enterLobby().catch(showError);
});
find("#rejoin", HTMLButtonElement).addEventListener("click", () => enterLobby().catch(showError));
buttons.watch.addEventListener("click", () => join("viewer"));
buttons.leave.addEventListener("click", leave);
buttons.mute.addEventListener("click", () => capture.toggleMicrophone());
buttons.video.addEventListener("click", () => capture.toggleCamera());
buttons.share.addEventListener("click", () => {
  if (capture.screen.track) capture.screen.close();
  else capture.screen.open().catch(showError);
});
name.addEventListener("input", render);
capture.onChange = () => {
  stay?.member?.send(capture.tracks).catch(showError);
  render();
};
invite.onError = showError;
addEventListener("keydown", onShortcut);
for (const gesture of ["click", "keydown"]) addEventListener(gesture, () => voices.resume());
addEventListener("pagehide", leave);
addEventListener("hashchange", () => location.reload()); // another invitation
setInterval(markSpeakers, listenMs);
setInterval(refreshLobby, lobbyPollMs);

document.title = `${room.name} · vtpeer`;
find("#room-name", HTMLElement).textContent = room.name;
name.value = keptName.get();
buttons.share.hidden = !Screen.isPossible;
await enterLobby().catch(showError);
