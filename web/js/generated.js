const width = 640;
const height = 480;
const fps = 30;

/**
 * Returns a moving picture with a clock. Its grain gives the encoder enough to fill a link with.
 * @returns {{ track: MediaStreamTrack, stop: () => void }}
 */
export function generatePicture() {
  const canvas = Object.assign(document.createElement("canvas"), { width, height });
  const pen = context(canvas);
  const grain = makeGrain();
  const draw = () => {
    const seconds = performance.now() / 1000;
    const sky = pen.createLinearGradient(0, 0, width, height);
    sky.addColorStop(0, `hsl(${250 + 30 * Math.sin(seconds / 5)} 55% 32%)`);
    sky.addColorStop(1, `hsl(${330 + 30 * Math.cos(seconds / 7)} 60% 42%)`);
    pen.fillStyle = sky;
    pen.fillRect(0, 0, width, height);
    for (let i = 0; i < 9; i++) {
      pen.fillStyle = `hsl(${180 + 25 * i} 85% 68% / 35%)`;
      pen.beginPath();
      const x = 320 + 280 * Math.sin(seconds * (0.4 + i / 17) + i);
      const y = 240 + 200 * Math.cos(seconds * (0.3 + i / 13) + 2 * i);
      pen.arc(x, y, 30 + 7 * i, 0, 2 * Math.PI);
      pen.fill();
    }
    pen.drawImage(grain, -Math.floor(Math.random() * grainSlack), -Math.floor(Math.random() * grainSlack));
    Object.assign(pen, { fillStyle: "#fff", font: "bold 92px monospace", textAlign: "center", textBaseline: "middle" });
    const now = new Date();
    pen.fillText(`${now.toTimeString().slice(0, 8)}.${Math.floor(now.getMilliseconds() / 100)}`, width / 2, height / 2);
  };
  draw();
  // A timer, since animation frames stop in a hidden tab.
  const timer = setInterval(draw, 1000 / fps);
  const [track] = canvas.captureStream().getVideoTracks();
  return { track, stop: () => (clearInterval(timer), track.stop()) };
}

const grainSlack = 128;

/** @returns {HTMLCanvasElement} */
function makeGrain() {
  const canvas = document.createElement("canvas");
  canvas.width = width + grainSlack;
  canvas.height = height + grainSlack;
  const pixels = new ImageData(canvas.width, canvas.height);
  for (let i = 0; i < pixels.data.length; i += 4) {
    pixels.data.fill(Math.random() * 256, i, i + 3);
    pixels.data[i + 3] = 14;
  }
  context(canvas).putImageData(pixels, 0, 0);
  return canvas;
}

/**
 * @param {HTMLCanvasElement} canvas
 * @returns {CanvasRenderingContext2D}
 */
function context(canvas) {
  const pen = canvas.getContext("2d");
  if (!pen) throw new Error("This browser cannot draw a picture. Use a camera, or another browser.");
  return pen;
}

/**
 * Returns a soft tone that swells and fades.
 * @returns {{ track: MediaStreamTrack, stop: () => void }}
 */
export function generateTone() {
  const audio = new AudioContext();
  const tone = new OscillatorNode(audio, { frequency: 330 });
  const swell = new OscillatorNode(audio, { frequency: 0.5 });
  const volume = new GainNode(audio, { gain: 0.02 });
  const out = audio.createMediaStreamDestination();
  swell.connect(new GainNode(audio, { gain: 0.02 })).connect(volume.gain);
  tone.connect(volume).connect(out);
  tone.start();
  swell.start();
  const [track] = out.stream.getAudioTracks();
  return { track, stop: () => (track.stop(), void audio.close()) };
}
