import { Path } from "./path.js";
import { fetchConfig, request, ServerError, sleep } from "./server.js";

/**
 * @typedef {object} Listener
 * @property {(track: MediaStreamTrack) => void} onTrack
 * @property {(connected: boolean) => void} onConnection
 * @property {(samples: import("./server.js").Sample[]) => void} onSamples
 * @property {(error: unknown) => void} onFailure Called once, after the call has hung itself up.
 */

const maxVideoBitrate = 3_000_000;
/** The server takes 16 media sections, and the others need four. */
const maxVideos = 12;
const pollMs = 200;
const pollTimeoutMs = 5000;
const silenceMs = 30_000;
const noMedia = "No media got through. " +
  "Check that a firewall or VPN is not blocking UDP between you and the server, then call again.";
const noChannel = "The server has no such channel. Pick another.";
const lost = "The connection to the server was lost.";
const dependencyDescriptor = "https://aomediacodec.github.io/av1-rtp-spec/#dependency-descriptor-rtp-header-extension";

/** @typedef {{uri: string, direction: string}} HeaderExtension */

/**
 * @typedef {object} ExtensionControl What Chromium adds to a transceiver.
 * @property {() => HeaderExtension[]} [getHeaderExtensionsToNegotiate]
 * @property {(extensions: HeaderExtension[]) => void} [setHeaderExtensionsToNegotiate]
 */

/**
 * Adds a section in which to receive. Where the browser can, it offers the dependency
 * descriptor, with which video goes on after a loss without a key frame.
 * @param {RTCPeerConnection} connection
 * @param {string} kind
 */
function receive(connection, kind) {
  /** @type {RTCRtpTransceiver & ExtensionControl} */
  const transceiver = connection.addTransceiver(kind, { direction: "recvonly" });
  const extensions = transceiver.getHeaderExtensionsToNegotiate?.() ?? [];
  const descriptor = extensions.find(({ uri }) => uri === dependencyDescriptor);
  if (!descriptor) return;
  descriptor.direction = "sendrecv";
  transceiver.setHeaderExtensionsToNegotiate?.(extensions);
}

/** One two-way WHIP session, or a WHEP one on a server that broadcasts. */
export class Call {
  /** @type {RTCPeerConnection | null} */
  #connection = null;
  /** @type {RTCRtpSender | null} */
  #screen = null;
  #token;
  #listener;
  #url = "";
  #channel = "";
  #switching = Promise.resolve();
  #ended = false;
  #wasConnected = false;
  #silence = 0;

  /**
   * @param {string} token
   * @param {Listener} listener
   */
  constructor(token, listener) {
    this.#token = token;
    this.#listener = listener;
  }

  /**
   * @param {() => Promise<MediaStreamTrack[]>} getTracks
   * @param {string} channel
   */
  async start(getTracks, channel) {
    this.#channel = channel;
    try {
      const config = await fetchConfig(this.#token);
      const stream = new MediaStream(config.broadcast ? [] : await getTracks());
      if (this.#ended) return;
      const connection = this.#open(stream, config);
      const path = new Path(connection, this.#token);
      await connection.setLocalDescription();
      const body = connection.localDescription?.sdp;
      const [endpoint, query] = config.broadcast ? ["whep", `?channel=${encodeURIComponent(channel)}`] : ["whip", ""];
      const headers = { "Content-Type": "application/sdp" };
      const response = await request(endpoint + query, this.#token, { method: "POST", headers, body });
      // The server may not know of a proxy's prefix, so only the session's name is taken from it.
      this.#url = `${endpoint}/${response.headers.get("Location")?.split("/").at(-1)}`;
      if (this.#ended) return this.hangUp();
      await connection.setRemoteDescription({ type: "answer", sdp: await response.text() });
      await Promise.race([path.keep(this.#url, response.headers.get("ETag") ?? "*"), this.#follow()]);
    } catch (error) {
      const gone = error instanceof ServerError && error.status === 404;
      if (gone && !this.#url) return this.#fail(new Error(noChannel, { cause: error }));
      this.#fail(gone && !this.#wasConnected ? new Error(noMedia, { cause: error }) : error);
    }
  }

  /**
   * @param {MediaStream} stream
   * @param {import("./server.js").Config} config
   */
  #open(stream, { ice_servers: iceServers, videos, broadcast }) {
    const connection = new RTCPeerConnection({ bundlePolicy: "max-bundle", iceServers });
    connection.ontrack = ({ track }) => this.#listener.onTrack(track);
    connection.onconnectionstatechange = () => this.#onState(connection.connectionState);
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
    return (this.#connection = connection);
  }

  /** @param {RTCPeerConnectionState} state */
  #onState(state) {
    if (state === "connected") {
      clearTimeout(this.#silence);
      this.#silence = 0;
      this.#wasConnected = true;
    } else if (this.#wasConnected) {
      this.#silence ||= setTimeout(() => this.#fail(new Error(lost)), silenceMs);
    } else if (state === "failed") {
      this.#fail(new Error(noMedia));
    }
    if (this.#wasConnected && !this.#ended) this.#listener.onConnection(state === "connected");
  }

  /** Polls the server's view of the call until it ends. */
  async #follow() {
    for (let after = 0; !this.#ended; await sleep(pollMs)) {
      try {
        const signal = AbortSignal.timeout(pollTimeoutMs);
        const response = await request(`${this.#url}/timeline?after=${after}`, this.#token, { signal });
        /** @type {import("./server.js").Sample[]} */
        const samples = await response.json();
        after = samples.at(-1)?.seconds ?? after;
        if (!this.#ended) this.#listener.onSamples(samples);
      } catch (error) {
        // The call may outlast an outage, but not a server that has forgotten or closed it.
        if (error instanceof ServerError && error.isFinal) throw error;
        if (this.#connection?.getSenders()[0]?.transport?.state === "closed") throw new ServerError(404, "");
      }
    }
  }

  /** @param {MediaStreamTrack} track */
  async replaceTrack(track) {
    if (this.#ended) return;
    await this.#connection?.getSenders().find((sender) => sender.track?.kind === track.kind)?.replaceTrack(track);
  }

  /** @param {MediaStreamTrack | null} track */
  async shareScreen(track) {
    if (!this.#ended) await this.#screen?.replaceTrack(track);
  }

  /** @param {string} name */
  switchChannel(name) {
    // One at a time, so that the last choice is the last that the server hears.
    this.#switching = this.#switching.catch(() => {}).then(async () => {
      if (name !== this.#channel) await request(`${this.#url}/channel`, this.#token, { method: "PUT", body: name });
      this.#channel = name;
    });
    return this.#switching;
  }

  /** @param {string | null} rate Such as "500k", or null to restore the link. */
  async choke(rate) {
    await request(`${this.#url}/choke`, this.#token, { method: rate ? "PUT" : "DELETE", body: rate });
  }

  hangUp() {
    this.#ended = true;
    // If this is lost, the server still sees the connection close.
    if (this.#url) request(this.#url, this.#token, { method: "DELETE", keepalive: true }).catch(() => {});
    clearTimeout(this.#silence);
    this.#connection?.close();
  }

  /** @param {unknown} error */
  #fail(error) {
    if (this.#ended) return;
    this.hangUp();
    this.#listener.onFailure(error);
  }
}
