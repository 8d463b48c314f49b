/**
 * @typedef {object} Recovery The first plan of one; see docs/report.md.
 * @property {number} from_bitrate
 * @property {number} to_bitrate
 * @property {number} buffering_ms
 * @property {number} undershoot_bitrate
 * @property {number} undershoot_ms
 *
 * @typedef {object} Flow One direction at one moment; see docs/report.md.
 * @property {number | null} link_bitrate
 * @property {number} target_bitrate
 * @property {number} bitrate
 * @property {number} queue_delay_ms
 * @property {number} recoveries
 * @property {number} up_switches
 * @property {number[]} [track_bytes]
 * @property {Recovery} [recovery]
 *
 * @typedef {{ seconds: number, send: Flow, receive: Flow }} Sample
 *
 * @typedef {object} Config
 * @property {boolean} needs_token
 * @property {boolean} has_link
 * @property {number} videos
 * @property {string[]} codecs Those in which the server can send video.
 * @property {boolean} broadcast
 * @property {boolean} rooms
 * @property {RTCIceServer[]} ice_servers
 */

const timeoutMs = 15000;

/** A request that failed, with a message that says what to do. */
export class ServerError extends Error {
  /**
   * @param {number} status Zero if there was no answer.
   * @param {string} reason
   */
  constructor(status, reason) {
    /** @type {Record<number, string>} */
    const advice = {
      0: "The server did not answer. Check that vtpeer serve is still running, then try again.",
      401: "The token is missing or wrong. Enter the one that the server was started with.",
      404: "The server has ended the call.",
      503: `The server cannot take a call now: ${reason}. Try again in a moment.`,
    };
    super(advice[status] ?? `The server refused: ${reason}.`);
    this.status = status;
    this.reason = reason;
  }

  /** Whether the same request would fail again. */
  get isFinal() {
    return this.status >= 400 && this.status < 500 && this.status !== 408 && this.status !== 429;
  }
}

/**
 * @param {string} url
 * @param {string} token
 * @param {RequestInit} [options]
 * @returns {Promise<Response>}
 */
export async function request(url, token, options = {}) {
  if (/[^ -~]/.test(token)) throw new ServerError(401, "");
  const headers = { ...options.headers, ...(token ? { Authorization: `Bearer ${token}` } : {}) };
  const response = await fetch(url, { signal: AbortSignal.timeout(timeoutMs), ...options, headers }).catch(() => {
    throw new ServerError(0, "");
  });
  if (!response.ok) throw new ServerError(response.status, (await response.text()).trim());
  return response;
}

/**
 * @param {string} token TURN servers are named only to a caller that has it.
 * @returns {Promise<Config>}
 */
export async function fetchConfig(token) {
  return (await request("config", token)).json();
}

/** @param {number} ms */
export function sleep(ms) {
  return new Promise((resolve) => setTimeout(resolve, ms));
}
