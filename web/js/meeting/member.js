import { receive, Session } from "../session.js";
import { cameraEncodings, fitLayers, screenEncodings } from "./simulcast.js";

/**
 * @typedef {"idle" | "good" | "fair" | "poor"} Grade
 * @typedef {{ kind: string, index: number, off: boolean }} Track
 * @typedef {{ id: number, name: string, tracks: Track[] }} Peer
 * @typedef {{ mid: string, kind: string, member: number, index: number, problem?: string, limited?: boolean }} Slot
 *
 * @typedef {object} View See docs/http.md.
 * @property {number} you
 * @property {Peer[]} members
 * @property {number} viewers
 * @property {Slot[]} slots
 * @property {Record<number, Grade>} uplinks
 * @property {Grade} downlink
 *
 * @typedef {Record<"microphone" | "camera" | "screen", MediaStreamTrack | null>} Tracks
 * @typedef {import("../session.js").SessionListener & { onView: (view: View) => void }} Listener
 */

export const gridSize = 8;
const screenSlots = 2;
/** Viewers may be many, and nobody waits for their reaction. */
const pollMs = { participant: 400, viewer: 1000 };

/** One stay in a room. Its receiving sections are slots, which the room fills with the others' tracks. */
export class Member extends Session {
  #listener;
  /** @type {Map<keyof Tracks, RTCRtpTransceiver>} */
  #sending = new Map();
  /** Which tracks are on, as the room knows it. */
  #told = "";

  /**
   * @param {string} bearer
   * @param {Listener} listener
   */
  constructor(bearer, listener) {
    super(bearer, listener);
    this.#listener = listener;
  }

  /**
   * @param {string} room
   * @param {import("./room.js").Status} status
   * @param {{ role: import("./room.js").Role, name: string, tracks: Tracks }} who
   */
  async start(room, status, { role, name, tracks }) {
    try {
      const connection = this.open(status.ice_servers);
      const publishes = role === "participant";
      if (publishes) this.#addSenders(connection);
      const others = Math.min(status.max_participants, gridSize) - Number(publishes);
      for (let count = 0; count < others; count++) receive(connection, "audio");
      for (let count = 0; count < others + screenSlots; count++) receive(connection, "video");
      await this.send(tracks);
      const [endpoint, query] = [`${room}/${publishes ? "whip" : "whep"}`, `?${new URLSearchParams({ name })}`];
      await this.run(connection, { endpoint, query, poll: () => this.#poll(), pollMs: pollMs[role] });
    } catch (error) {
      this.fail(error);
    }
  }

  /** @param {Tracks} tracks */
  async send(tracks) {
    if (this.ended) return;
    await Promise.all([...this.#sending].map(([name, { sender }]) => sender.replaceTrack(tracks[name])));
  }

  /** @param {Slot | undefined} slot */
  trackOf(slot) {
    return this.connection?.getTransceivers().find(({ mid }) => mid === slot?.mid)?.receiver.track ?? null;
  }

  /**
   * @param {number} id A participant's, or zero for this member.
   * @param {number} after
   * @returns {Promise<import("../server.js").Sample[]>}
   */
  async timeline(id, after) {
    return (await this.request(`timeline?after=${after}&member=${id || ""}`)).json();
  }

  /**
   * WHIP cannot renegotiate, so each track has its section from the start, whether it is on or not.
   * @param {RTCPeerConnection} connection
   */
  #addSenders(connection) {
    const streams = [new MediaStream()];
    /** @type {(kind: string, init: RTCRtpTransceiverInit) => RTCRtpTransceiver} */
    const add = (kind, init) => connection.addTransceiver(kind, { direction: "sendonly", ...init });
    this.#sending.set("microphone", add("audio", { streams }));
    this.#sending.set("camera", add("video", { streams, sendEncodings: cameraEncodings() }));
    this.#sending.set("screen", add("video", { sendEncodings: screenEncodings() }));
  }

  async #poll() {
    await this.#tellTracks();
    /** @type {View} */
    const view = await (await this.request("room")).json();
    if (this.ended) return;
    this.#listener.onView(view);
    const camera = this.#sending.get("camera")?.sender;
    if (camera) await fitLayers(camera, view.members.length);
  }

  async #tellTracks() {
    const states = [...this.#sending.values()].map(({ mid, sender }) => [mid, Boolean(sender.track?.enabled)]);
    const body = JSON.stringify(Object.fromEntries(states));
    if (states.length > 0 && body !== this.#told) await this.request("tracks", { method: "PUT", body });
    this.#told = body;
  }
}
