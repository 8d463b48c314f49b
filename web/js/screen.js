/** A shared screen, and its preview. */
export class Screen {
  /** Phones and plain HTTP pages cannot share one. */
  static isPossible = Boolean(navigator.mediaDevices?.getDisplayMedia);

  /** @type {MediaStreamTrack | null} */
  track = null;
  /** Called when sharing has begun or ended. */
  onChange = () => {};
  #preview;

  /** @param {HTMLVideoElement} [preview] */
  constructor(preview) {
    this.#preview = preview;
  }

  async open() {
    try {
      const [track] = (await navigator.mediaDevices.getDisplayMedia({ video: true })).getVideoTracks();
      track.contentHint = "detail";
      track.addEventListener("ended", () => this.close());
      this.#show(track);
    } catch (error) {
      const cancelled = error instanceof Error && error.name === "NotAllowedError";
      const advice = "The screen could not be shared. Check that the system lets this browser record it.";
      if (!cancelled) throw new Error(advice, { cause: error });
    }
  }

  close() {
    if (this.track) this.#show(null);
  }

  /** @param {MediaStreamTrack | null} track */
  #show(track) {
    this.track?.stop();
    this.track = track;
    if (this.#preview) this.#preview.srcObject = track && new MediaStream([track]);
    this.#preview?.parentElement?.toggleAttribute("hidden", !track);
    this.onChange();
  }
}
