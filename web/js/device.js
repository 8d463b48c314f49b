import { generatePicture, generateTone } from "./generated.js";

const generated = "generated";

const kinds = {
  video: {
    name: "camera",
    sense: "see",
    standIn: "generated picture",
    generate: generatePicture,
    wishes: { width: 640, height: 480, frameRate: 30 },
  },
  audio: { name: "microphone", sense: "hear", standIn: "generated tone", generate: generateTone, wishes: {} },
};

/** A camera or a microphone, chosen in a list, and perhaps a generated stand-in for it. */
export class Device {
  /** Names why the device is not in use, or is empty. */
  trouble = "";
  /** Called when the choice has changed, or the device was unplugged. */
  onChange = () => {};
  hasStandIn;

  #kind;
  #list;
  #wishes;
  /** @type {{ track: MediaStreamTrack, stop: () => void } | null} */
  #open = null;
  #real = false;
  /** Tells an open that was overtaken, while it waited for permission, from the latest. */
  #turn = 0;

  /**
   * @param {"video" | "audio"} kind
   * @param {HTMLSelectElement} list
   * @param {{ wishes?: MediaTrackConstraints, hasStandIn?: boolean }} [options]
   */
  constructor(kind, list, { wishes = kinds[kind].wishes, hasStandIn = true } = {}) {
    this.hasStandIn = hasStandIn;
    this.#wishes = wishes;
    this.#kind = kind;
    this.#list = list;
    list.addEventListener("change", () => this.onChange());
    navigator.mediaDevices?.addEventListener("devicechange", () => this.#fillList());
    void this.#fillList();
  }

  get track() {
    return this.#open?.track ?? null;
  }

  get words() {
    return kinds[this.#kind];
  }

  get isReal() {
    return this.#real;
  }

  /** Opens the chosen device, or else the stand-in. */
  async open() {
    this.close();
    const turn = this.#turn;
    const { generate } = kinds[this.#kind];
    const choice = this.#list.value;
    /** @type {MediaStreamTrack | undefined} */
    let track;
    let trouble = "";
    try {
      const wanted = { ...this.#wishes, ...(choice ? { deviceId: { exact: choice } } : {}) };
      if (choice !== generated) {
        [track] = (await navigator.mediaDevices.getUserMedia({ [this.#kind]: wanted })).getTracks();
      }
    } catch (error) {
      trouble = navigator.mediaDevices ? (error instanceof Error && error.name) || "Error" : "Insecure";
    }
    if (turn !== this.#turn) return track?.stop();

    track?.addEventListener("ended", () => this.onChange());
    if (track) this.#open = { track, stop: track.stop.bind(track) };
    else if (this.hasStandIn) this.#open = generate();
    this.#real = Boolean(track);
    this.trouble = trouble;
    await this.#fillList(); // names appear once permission is given
  }

  close() {
    this.#turn++;
    this.#open?.stop();
    this.#open = null;
    this.#real = false;
    this.trouble = "";
  }

  async #fillList() {
    const { name, standIn } = kinds[this.#kind];
    const all = (await navigator.mediaDevices?.enumerateDevices().catch(() => [])) ?? [];
    const devices = all
      .filter(({ kind }) => kind === `${this.#kind}input`)
      .filter(({ deviceId }) => deviceId && deviceId !== "default");
    const choice = this.#list.value;
    this.#list.replaceChildren(
      new Option(`Default ${name}`, ""),
      ...devices.map(({ label, deviceId }, i) => new Option(label || `${name} ${i + 1}`, deviceId)),
      ...(this.hasStandIn ? [new Option(`A ${standIn}`, generated)] : []),
    );
    this.#list.value = choice;
    this.#list.selectedIndex = Math.max(0, this.#list.selectedIndex);
  }
}

/**
 * Says why devices are not in use and what to do, in one sentence for devices with the same trouble.
 * @param {Device[]} devices
 * @returns {string}
 */
export function explain(devices) {
  const troubles = new Set(devices.map((device) => device.trouble).filter(Boolean));
  return [...troubles].map((trouble) => {
    const words = devices.filter((device) => device.trouble === trouble).map((device) => device.words);
    const names = words.map(({ name }) => name).join(" or ");
    const [sending, retry] = devices[0].hasStandIn ?
      [`so vtpeer gets a ${words.map(({ standIn }) => standIn).join(" and a ")}`, "call again"] :
      [`so the others cannot ${words.map(({ sense }) => sense).join(" or ")} you`, "turn it on again"];
    switch (trouble) {
      case "Insecure":
        return `Browsers give no ${names} to a plain HTTP page, ${sending}. ` +
          "Open it on localhost or through HTTPS instead.";
      case "NotAllowedError":
        return `This page may not use your ${names}, ${sending}. ` +
          `To change that, allow it in the address bar and ${retry}.`;
      case "NotFoundError":
      case "OverconstrainedError":
        return `No ${names} was found, ${sending}.`;
      default:
        return `Your ${names} would not start, ${sending}. Close other programs that use it, and ${retry}.`;
    }
  }).join(" ");
}
