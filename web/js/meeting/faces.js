import { gridSize } from "./member.js";
import { nameOf } from "./words.js";

/** @typedef {import("./tile.js").Face} Face */
/** @typedef {import("./member.js").Grade} Grade */
/** @typedef {import("./member.js").View} View */

/** @type {Grade[]} */
const worsening = ["good", "fair", "poor"];

/**
 * @param {Grade} first
 * @param {Grade} second
 */
function worse(first, second) {
  return worsening.indexOf(second) > worsening.indexOf(first) ? second : first;
}

/**
 * Returns the tiles of this end's camera, and of its screen while that is shared.
 * @param {import("./capture.js").Capture} capture
 * @param {string} name
 * @param {View | null} view
 * @returns {Face[]}
 */
export function ownFaces({ tracks, isMuted }, name, view) {
  /** @type {Face} */
  const camera = {
    key: "own camera", member: 0, name: name || "You", caption: name ? `${name} (you)` : "You", source: "camera",
    picture: tracks.camera, sound: tracks.microphone, muted: isMuted, note: "",
    grade: view && worse(view.uplinks[view.you] ?? "idle", view.downlink),
  };
  if (!tracks.screen) return [camera];
  const screen = { key: "own screen", caption: "Your screen", picture: tracks.screen, sound: null, muted: false };
  return [camera, { ...camera, ...screen, source: "screen" }];
}

/**
 * Returns the tiles of the others' cameras and screens. Where they do not all fit, those with a slot come first.
 * @param {View} view
 * @param {import("./member.js").Member} member
 * @returns {Face[]}
 */
export function otherFaces(view, member) {
  const others = view.members.filter(({ id }) => id !== view.you);
  const places = gridSize - (view.members.length - others.length);
  const lacksSlot = (/** @type {{ id: number }} */ { id }) => Number(!view.slots.some((slot) => slot.member === id));
  return others.sort((a, b) => lacksSlot(a) - lacksSlot(b)).slice(0, places).flatMap((peer) => {
    /** @type {(kind: string, index: number) => boolean} */
    const isOn = (kind, index) => peer.tracks.some((t) => t.kind === kind && t.index === index && !t.off);
    const slots = view.slots.filter((slot) => slot.member === peer.id);
    const [name, uplink] = [nameOf(peer), view.uplinks[peer.id] ?? "idle"];
    /** @type {(index: number) => Face} */
    const faceOf = (index) => {
      const slot = slots.find((each) => each.kind === "video" && each.index === index);
      const isCamera = index === 0;
      return {
        key: `${peer.id} ${index}`, member: peer.id, name,
        caption: isCamera ? name : `${name}’s screen`, source: isCamera ? "camera" : "screen",
        picture: isOn("video", index) ? member.trackOf(slot) : null,
        sound: isCamera ? member.trackOf(slots.find(({ kind }) => kind === "audio")) : null,
        muted: isCamera && !isOn("audio", 0), note: slot?.problem ?? "",
        grade: slot?.limited ? worse(uplink, "fair") : uplink,
      };
    };
    const screens = slots.filter(({ kind, index }) => kind === "video" && index > 0 && isOn(kind, index));
    return [faceOf(0), ...screens.map(({ index }) => faceOf(index))];
  });
}
