import { request, ServerError } from "../server.js";
import { keptToken } from "../storage.js";

/**
 * @typedef {"participant" | "viewer"} Role
 *
 * @typedef {object} Status See docs/http.md.
 * @property {{ name: string }[]} participants
 * @property {number} viewers
 * @property {number} max_participants
 * @property {Role} role
 * @property {boolean} may_invite
 * @property {boolean} needs_token
 * @property {boolean} recorded
 * @property {RTCIceServer[]} ice_servers
 */

/** The room that the page's address names, and this visitor's right to enter it. */
export class Room {
  name = location.pathname.split("/").at(-1) ?? "";
  /** It is in the address's fragment, which reaches no server's log. */
  invitation = new URLSearchParams(location.hash.slice(1)).get("invitation") ?? "";
  #token = keptToken.get();

  get bearer() {
    return this.#token || this.invitation;
  }

  /** @param {string} token */
  useToken(token) {
    this.#token = token;
    keptToken.set(token);
  }

  /** @returns {Promise<Status>} */
  async status() {
    try {
      return await (await request(`${this.name}/status`, this.bearer)).json();
    } catch (error) {
      const hasOtherWay = error instanceof ServerError && error.status === 401 && this.#token && this.invitation;
      if (!hasOtherWay) throw error;
      this.useToken("");
      return this.status();
    }
  }

  /**
   * Returns a link that admits others. A guest can only pass on its own.
   * @param {Status} status
   * @param {Role} role
   * @returns {Promise<{ url: string, expires: Date | null }>}
   */
  async link(status, role) {
    if (!status.may_invite) return { url: address(this.invitation), expires: null };
    if (!status.needs_token && role === "participant") return { url: address(""), expires: null };
    const response = await request(`${this.name}/invitations?role=${role}`, this.bearer, { method: "POST" });
    const { invitation, expires } = await response.json();
    return { url: address(invitation), expires: status.needs_token ? new Date(expires) : null };
  }

  /**
   * Says why the room refused, and what to do.
   * @param {unknown} error
   */
  explain(error) {
    if (!(error instanceof ServerError)) return error instanceof Error ? error.message : String(error);
    const limit = /limit of (\d+ (participants|viewers))/.exec(error.reason);
    if (limit) return `The room is full: it takes ${limit[1]}. Try again when someone has left.`;
    if (error.status !== 401 || this.#token) return error.message;
    if (!this.invitation) return "This room needs an invitation. Ask for a link, or enter the server's token.";
    if (error.reason.includes("expired")) return "This invitation has expired. Ask for a new link.";
    return "This invitation is not valid for this room. Check that you copied the whole link, or ask for a new one.";
  }
}

/** @param {string} invitation */
function address(invitation) {
  return location.origin + location.pathname + (invitation ? `#invitation=${invitation}` : "");
}
