import { makeOffer } from "./offer.js";
import { request, ServerError, sleep } from "./server.js";

const watchMs = 100;
const retryMs = 500;
/** A path often comes back by itself, and a restart would then only interrupt it. */
const graceMs = 1000;
const restartMs = 5000;
/** Short, since TCP backs off in an outage and would be slow to notice its end. */
const trickleTimeoutMs = 2000;
const credential = /^a=ice-(ufrag|pwd):.*$/gm;

/** Trickles a connection's candidates, and restarts its ICE when the path is lost, by WHIP's PATCH. */
export class Path {
  #connection;
  #token;
  #url = "";
  #tag = "";
  #answer = "";
  /** The lines that name our ICE session, as the server knows it. */
  #session = "";
  /** @type {string[]} */
  #unsent = [];

  /**
   * @param {RTCPeerConnection} connection One that has not begun to gather.
   * @param {string} token
   */
  constructor(connection, token) {
    this.#connection = connection;
    this.#token = token;
    connection.onicecandidate = ({ candidate }) => {
      if (candidate?.candidate === "") return;
      this.#unsent.push(candidate ? `a=${candidate.candidate}` : "a=end-of-candidates");
    };
  }

  /**
   * Runs until the connection closes.
   * @param {string} url The session's.
   * @param {string} tag Its ETag.
   */
  async keep(url, tag) {
    const connection = this.#connection;
    this.#url = url;
    this.#tag = tag;
    this.#answer = connection.remoteDescription?.sdp ?? "";
    this.#session = this.#describe();
    for (let restartAt = Infinity; connection.signalingState !== "closed"; await sleep(watchMs)) {
      try {
        if (this.#unsent.length > 0) await this.#trickle();
        if (connection.connectionState === "connected") restartAt = performance.now() + graceMs;
        if (performance.now() > restartAt && (await this.#restart())) restartAt = performance.now() + restartMs;
      } catch (error) {
        if (!(error instanceof ServerError)) throw error;
        await sleep(retryMs);
      }
    }
  }

  async #trickle() {
    const lines = [...this.#unsent];
    const signal = AbortSignal.timeout(trickleTimeoutMs);
    await this.#patch(this.#tag, [this.#session, ...lines], { signal }).catch((error) => {
      if (!error.isFinal) throw error;
    });
    this.#unsent.splice(0, lines.length);
  }

  async #restart() {
    const connection = this.#connection;
    await this.#trickle(); // the server drops the old path as it restarts, so wait until it can be reached
    if (connection.connectionState === "connected") return false;
    this.#unsent = [];
    await makeOffer(connection, { iceRestart: true });
    let fragment = "";
    try {
      const response = await this.#patch("*", [this.#describe()]);
      fragment = await response.text().catch(() => "");
      [this.#tag, this.#session] = [response.headers.get("ETag") ?? "*", this.#describe()];
    } finally {
      // Without the server's details the old ones answer the offer, so that another can be made.
      if (fragment) this.#answer = withICE(this.#answer, fragment);
      await connection.setRemoteDescription({ type: "answer", sdp: this.#answer });
    }
    return true;
  }

  /** Returns the first section's identity, and the credentials that all sections share. */
  #describe() {
    const sdp = this.#connection.localDescription?.sdp ?? "";
    const lines = [/^m=.*$/m, /^a=mid:.*$/m, /^a=ice-ufrag:.*$/m, /^a=ice-pwd:.*$/m];
    return lines.map((line) => line.exec(sdp)?.[0]).join("\r\n");
  }

  /**
   * @param {string} match
   * @param {string[]} lines
   * @param {RequestInit} [options]
   */
  #patch(match, lines, options) {
    const headers = { "Content-Type": "application/trickle-ice-sdpfrag", "If-Match": match };
    return request(this.#url, this.#token, { ...options, method: "PATCH", headers, body: `${lines.join("\r\n")}\r\n` });
  }
}

/**
 * Returns a description with a fragment's credentials and candidates in place of its own.
 * @param {string} sdp
 * @param {string} fragment
 */
function withICE(sdp, fragment) {
  const credentials = new Map([...fragment.matchAll(credential)].map(([line, kind]) => [kind, line]));
  const candidates = fragment.match(/^a=candidate:.*\r\n/gm)?.join("") ?? "";
  return sdp
    .replace(credential, (line, kind) => credentials.get(kind) ?? line)
    .replace(/^a=(candidate:.*|end-of-candidates)\r\n/gm, "")
    .replace(/^a=mid:.*\r\n/m, (line) => line + candidates);
}
