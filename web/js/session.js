import { makeOffer } from "./offer.js";
import { Path } from "./path.js";
import { request, ServerError, sleep } from "./server.js";

/**
 * @typedef {object} SessionListener
 * @property {(connected: boolean) => void} onConnection
 * @property {(error: unknown) => void} onFailure Called once, after the session has hung itself up.
 *
 * @typedef {{uri: string, direction: string}} HeaderExtension
 *
 * @typedef {object} ExtensionControl What Chromium adds to a transceiver.
 * @property {() => HeaderExtension[]} [getHeaderExtensionsToNegotiate]
 * @property {(extensions: HeaderExtension[]) => void} [setHeaderExtensionsToNegotiate]
 */

const pollTimeoutMs = 5000;
const silenceMs = 30_000;
const noMedia = "No media got through. " +
  "Check that a firewall or VPN is not blocking UDP between you and the server, then call again.";
const lost = "The connection to the server was lost.";
export const noWebRTC = "This browser has WebRTC turned off. Turn it on, or use another browser.";
const dependencyDescriptor = "https://aomediacodec.github.io/av1-rtp-spec/#dependency-descriptor-rtp-header-extension";

/**
 * Adds a section in which to receive. Where the browser can, it offers the dependency
 * descriptor, with which video goes on after a loss without a key frame.
 * @param {RTCPeerConnection} connection
 * @param {string} kind
 */
export function receive(connection, kind) {
  /** @type {RTCRtpTransceiver & ExtensionControl} */
  const transceiver = connection.addTransceiver(kind, { direction: "recvonly" });
  const extensions = transceiver.getHeaderExtensionsToNegotiate?.() ?? [];
  const descriptor = extensions.find(({ uri }) => uri === dependencyDescriptor);
  if (!descriptor) return;
  descriptor.direction = "sendrecv";
  transceiver.setHeaderExtensionsToNegotiate?.(extensions);
}

/** A WHIP or WHEP session, from its offer until it is hung up or fails. */
export class Session {
  /** @type {RTCPeerConnection | null} */
  connection = null;
  token;
  /** Empty until the offer is answered. */
  url = "";
  ended = false;
  #listener;
  #wasConnected = false;
  #silence = 0;

  /**
   * @param {string} token
   * @param {SessionListener} listener
   */
  constructor(token, listener) {
    this.token = token;
    this.#listener = listener;
  }

  /**
   * Makes the connection, to which the sections are then added.
   * @param {RTCIceServer[]} iceServers
   */
  open(iceServers) {
    const connection = new RTCPeerConnection({ bundlePolicy: "max-bundle", iceServers });
    connection.onconnectionstatechange = () => this.#onState(connection.connectionState);
    return (this.connection = connection);
  }

  /**
   * Makes the offer, and then polls the server until the session ends.
   * @param {RTCPeerConnection} connection
   * @param {{ endpoint: string, query: string, poll: () => Promise<void>, pollMs: number }} plan
   */
  async run(connection, { endpoint, query, poll, pollMs }) {
    const path = new Path(connection, this.token);
    await makeOffer(connection);
    const body = connection.localDescription?.sdp;
    const headers = { "Content-Type": "application/sdp" };
    const response = await request(endpoint + query, this.token, { method: "POST", headers, body });
    // The server may not know of a proxy's prefix, so only the session's name is taken from it.
    this.url = `${endpoint}/${response.headers.get("Location")?.split("/").at(-1)}`;
    if (this.ended) return this.hangUp();
    await connection.setRemoteDescription({ type: "answer", sdp: await response.text() });
    await Promise.race([path.keep(this.url, response.headers.get("ETag") ?? "*"), this.#follow(poll, pollMs)]);
  }

  /**
   * Asks for a part of the session, such as its timeline.
   * @param {string} part
   * @param {RequestInit} [options]
   */
  request(part, options) {
    return request(`${this.url}/${part}`, this.token, { signal: AbortSignal.timeout(pollTimeoutMs), ...options });
  }

  /** Resolves once the server has forgotten the session, or could not be told to. */
  async hangUp() {
    this.ended = true;
    const goodbye = this.url ? request(this.url, this.token, { method: "DELETE", keepalive: true }) : null;
    clearTimeout(this.#silence);
    this.connection?.close();
    await goodbye?.catch(() => {}); // if it is lost, the server still sees the connection close
  }

  /** @param {unknown} error */
  fail(error) {
    if (this.ended) return;
    void this.hangUp();
    const clearedAway = error instanceof ServerError && error.status === 404 && this.url && !this.#wasConnected;
    this.#listener.onFailure(clearedAway ? new Error(noMedia, { cause: error }) : error);
  }

  /** @param {RTCPeerConnectionState} state */
  #onState(state) {
    if (state === "connected") {
      clearTimeout(this.#silence);
      this.#silence = 0;
      this.#wasConnected = true;
    } else if (this.#wasConnected) {
      this.#silence ||= setTimeout(() => this.fail(new Error(lost)), silenceMs);
    } else if (state === "failed") {
      this.fail(new Error(noMedia));
    }
    if (this.#wasConnected && !this.ended) this.#listener.onConnection(state === "connected");
  }

  /**
   * @param {() => Promise<void>} poll
   * @param {number} pollMs
   */
  async #follow(poll, pollMs) {
    for (; !this.ended; await sleep(pollMs)) {
      try {
        await poll();
      } catch (error) {
        // The session may outlast an outage, but not a server that has forgotten or closed it.
        if (error instanceof ServerError && error.isFinal) throw error;
        if (this.connection?.getSenders()[0]?.transport?.state === "closed") throw new ServerError(404, "");
      }
    }
  }
}
