import { Device, explain } from "../device.js";
import { find } from "../dom.js";
import { Screen } from "../screen.js";

const cameraWishes = { width: 1280, height: 720, frameRate: 30 };

/** This end's microphone, camera and screen. */
export class Capture {
  /** Called when a track has come or gone, or was muted. */
  onChange = () => {};
  screen = new Screen();
  #camera = new Device("video", find("#camera", HTMLSelectElement), { wishes: cameraWishes, hasStandIn: false });
  #microphone = new Device("audio", find("#microphone", HTMLSelectElement), { hasStandIn: false });
  #wantsSound = true;
  #wantsPicture = true;
  #isOpen = false;

  constructor() {
    this.screen.onChange = () => this.onChange();
    for (const device of [this.#camera, this.#microphone]) device.onChange = () => device.track && this.#open(device);
  }

  /** @returns {import("./member.js").Tracks} */
  get tracks() {
    return { microphone: this.#microphone.track, camera: this.#camera.track, screen: this.screen.track };
  }

  get isMuted() {
    return !this.#microphone.track?.enabled;
  }

  /** Says why a device is missing, or nothing. */
  get trouble() {
    return explain([this.#camera, this.#microphone]);
  }

  open() {
    if (this.#isOpen) return;
    this.#isOpen = true;
    void this.#open(this.#microphone);
    if (this.#wantsPicture) void this.#open(this.#camera);
  }

  close() {
    this.#isOpen = false;
    for (const source of [this.#camera, this.#microphone, this.screen]) source.close();
    this.onChange();
  }

  /** A muted microphone sends silence. With no track at all, a browser's RTP clock would stand still. */
  async toggleMicrophone() {
    this.#wantsSound = this.isMuted;
    if (this.#microphone.track) this.#settle();
    else await this.#open(this.#microphone);
  }

  /** A camera that is off is released, so that its light goes out. */
  async toggleCamera() {
    this.#wantsPicture = !this.#camera.track;
    if (this.#wantsPicture) await this.#open(this.#camera);
    else this.#camera.close();
    this.#settle();
  }

  /** @param {Device} device */
  async #open(device) {
    await device.open();
    this.#settle();
  }

  #settle() {
    if (this.#microphone.track) this.#microphone.track.enabled = this.#wantsSound;
    this.onChange();
  }
}
