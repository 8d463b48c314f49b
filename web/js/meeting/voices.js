/** The peak, of full scale, over which a sound counts as speech. A quiet room stays well below it. */
const speechLevel = 0.04;
/** Bridges the gaps between words. */
const holdMs = 600;
/** About 85 ms of sound, so that little falls between two looks. */
const windowSamples = 4096;

/**
 * @typedef {object} Voice
 * @property {MediaStreamAudioSourceNode} source
 * @property {AnalyserNode} analyser
 * @property {HTMLAudioElement | null} player
 * @property {number} spoke When it was last heard.
 */

/** Plays the others' sound, and tells who is speaking. */
export class Voices {
  /** @type {Map<MediaStreamTrack, Voice>} */
  #voices = new Map();
  /** @type {AudioContext | null} */
  #context = null;
  #samples = new Float32Array(windowSamples);

  /**
   * @param {MediaStreamTrack[]} others
   * @param {MediaStreamTrack | null} own It is measured, and not played.
   */
  follow(others, own) {
    const tracks = own ? [...others, own] : others;
    for (const [track, { source, player }] of this.#voices) {
      if (tracks.includes(track)) continue;
      source.disconnect();
      if (player) player.srcObject = null;
      this.#voices.delete(track);
    }
    for (const track of tracks) {
      if (!this.#voices.has(track)) this.#add(track, track !== own);
    }
  }

  /** Starts what the browser would not start without a click or a key. */
  resume() {
    void this.#context?.resume();
    for (const { player } of this.#voices.values()) player?.play().catch(() => {});
  }

  /** @param {MediaStreamTrack | null} track */
  isSpeaking(track) {
    const voice = track && this.#voices.get(track);
    if (!voice) return false;
    voice.analyser.getFloatTimeDomainData(this.#samples);
    if (this.#samples.some((sample) => sample > speechLevel)) voice.spoke = performance.now();
    return performance.now() - voice.spoke < holdMs;
  }

  /**
   * @param {MediaStreamTrack} track
   * @param {boolean} isPlayed
   */
  #add(track, isPlayed) {
    this.#context ??= new AudioContext();
    const stream = new MediaStream([track]);
    const source = this.#context.createMediaStreamSource(stream);
    const analyser = source.connect(new AnalyserNode(this.#context, { fftSize: windowSamples }));
    // Sound has an element of its own, as a video element stays silent until its first picture.
    const player = isPlayed ? Object.assign(new Audio(), { autoplay: true, srcObject: stream }) : null;
    this.#voices.set(track, { source, analyser: /** @type {AnalyserNode} */ (analyser), player, spoke: -Infinity });
  }
}
