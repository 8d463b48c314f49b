/** Chromium has this on the window, and TypeScript's library does not. */
declare class MediaStreamTrackProcessor {
  constructor(init: { track: MediaStreamTrack; maxBufferSize?: number });
  readonly readable: AsyncIterable<VideoFrame>;
}
