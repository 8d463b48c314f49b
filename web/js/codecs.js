/** The formats that carry no picture of their own, and go with any codec. */
const repair = /^video\/(rtx|red|ulpfec|flexfec)/i;

/** @param {string} mimeType */
const nameOf = (mimeType) => mimeType.replace("video/", "");

/** @param {string} name As SDP has it. */
const title = (name) => name.replace(/^H(26\d)$/, "H.$1");

/** Chooses the video codec of a call, in both directions. */
export class CodecPicker {
  #select;
  onChange = () => {};

  /** @param {HTMLSelectElement} select Its first option leaves the choice to the two ends. */
  constructor(select) {
    this.#select = select;
    select.addEventListener("change", () => this.onChange());
  }

  /** @param {string[]} names Those that the server can send. The browser may lack some. */
  offer(names) {
    if (!window.RTCRtpTransceiver?.prototype.setCodecPreferences) return;
    for (const name of names) {
      const option = new Option(title(name), name);
      option.disabled = ![RTCRtpSender, RTCRtpReceiver].every((end) =>
        end.getCapabilities("video")?.codecs.some(({ mimeType }) => nameOf(mimeType) === name));
      if (option.disabled) option.text += " (not in this browser)";
      this.#select.add(option);
    }
  }

  /**
   * Leaves every other codec out of the offer, since a server with a list of its own would not follow a mere order.
   * @param {RTCPeerConnection} connection
   */
  apply(connection) {
    const chosen = this.#select.value;
    if (!chosen) return;
    const codecs = RTCRtpReceiver.getCapabilities("video")?.codecs
      .filter(({ mimeType }) => nameOf(mimeType) === chosen || repair.test(mimeType));
    for (const transceiver of connection.getTransceivers()) {
      if (transceiver.receiver.track.kind === "video") transceiver.setCodecPreferences(codecs ?? []);
    }
  }
}

/**
 * Returns the name of the video codec that is in use one way, or "" while no frame has gone.
 * @param {RTCStatsReport} stats
 * @param {"inbound-rtp" | "outbound-rtp"} type
 */
export function codecInUse(stats, type) {
  const stream = [...stats.values()].find((each) => each.type === type && each.kind === "video" && each.codecId);
  return title(nameOf(stats.get(stream?.codecId)?.mimeType ?? ""));
}
