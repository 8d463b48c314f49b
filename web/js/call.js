import { fetchConfig, ServerError } from "./server.js";
import { receive, Session } from "./session.js";

/**
 * @typedef {object} MediaListener
 * @property {(connection: RTCPeerConnection) => void} beforeOffer Is given it with all its sections.
 * @property {(track: MediaStreamTrack) => void} onTrack
 * @property {(samples: import("./server.js").Sample[]) => void} onSamples
 */

const maxVideoBitrate = 3_000_000;
/** The server takes 16 media sections, and the others need four. */
const maxVideos = 12;
const pollMs = 200;
const noChannel = "The server has no such channel. Pick another.";

/** One two-way WHIP session, or a WHEP one on a server that broadcasts. */
export class Call extends Session {
  /** @type {RTCRtpSender | null} */
  #screen = null;
  #listener;
  #channel = "";
  #switching = Promise.resolve();
  /** The time of the latest sample. */
  #after = 0;

  /**
   * @param {string} token
   * @param {import("./session.js").SessionListener & MediaListener} listener
   */
  constructor(token, listener) {
    super(token, listener);
    this.#listener = listener;
  }

  /**
   * @param {() => Promise<MediaStreamTrack[]>} getTracks
   * @param {string} channel
   */
  async start(getTracks, channel) {
    this.#channel = channel;
    try {
      const config = await fetchConfig(this.token);
      const stream = new MediaStream(config.broadcast ? [] : await getTracks());
      if (this.ended) return;
      const [endpoint, query] = config.broadcast ? ["whep", `?channel=${encodeURIComponent(channel)}`] : ["whip", ""];
      await this.run(this.#arrange(stream, config), { endpoint, query, poll: () => this.#poll(), pollMs });
    } catch (error) {
      const isUnknown = error instanceof ServerError && error.status === 404 && !this.url;
      this.fail(isUnknown ? new Error(noChannel, { cause: error }) : error);
    }
  }

  /**
   * @param {MediaStream} stream
   * @param {import("./server.js").Config} config
   */
  #arrange(stream, { ice_servers: iceServers, videos, broadcast }) {
    const connection = this.open(iceServers);
    connection.ontrack = ({ track }) => this.#listener.onTrack(track);
    for (const track of stream.getTracks()) {
      const sendEncodings = track.kind === "video" ? [{ maxBitrate: maxVideoBitrate }] : [];
      // A section for each direction lets the server take transport-cc from us, yet steer us by its own limit.
      connection.addTransceiver(track, { direction: "sendonly", streams: [stream], sendEncodings });
      receive(connection, track.kind);
    }
    if (broadcast) {
      for (const kind of ["video", "audio"]) receive(connection, kind);
    } else {
      for (let count = 1; count < Math.min(videos, maxVideos); count++) {
        receive(connection, "video");
      }
      // WHIP cannot renegotiate, so a screen has its section from the start.
      const sendEncodings = [{ maxBitrate: maxVideoBitrate }];
      this.#screen = connection.addTransceiver("video", { direction: "sendonly", sendEncodings }).sender;
    }
    this.#listener.beforeOffer(connection);
    return connection;
  }

  async #poll() {
    /** @type {import("./server.js").Sample[]} */
    const samples = await (await this.request(`timeline?after=${this.#after}`)).json();
    this.#after = samples.at(-1)?.seconds ?? this.#after;
    if (!this.ended) this.#listener.onSamples(samples);
  }

  /** @param {MediaStreamTrack} track */
  async replaceTrack(track) {
    if (this.ended) return;
    await this.connection?.getSenders().find((sender) => sender.track?.kind === track.kind)?.replaceTrack(track);
  }

  /** @param {MediaStreamTrack | null} track */
  async shareScreen(track) {
    if (!this.ended) await this.#screen?.replaceTrack(track);
  }

  /** @param {string} name */
  switchChannel(name) {
    // One at a time, so that the last choice is the last that the server hears.
    this.#switching = this.#switching.catch(() => {}).then(async () => {
      if (name !== this.#channel) await this.request("channel", { method: "PUT", body: name });
      this.#channel = name;
    });
    return this.#switching;
  }

  /** @param {string | null} rate Such as "500k", or null to restore the link. */
  async choke(rate) {
    await this.request("choke", { method: rate ? "PUT" : "DELETE", body: rate });
  }
}
