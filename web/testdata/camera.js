// Gives the page a small camera and screen that a test can tell apart by their colour: set window.hue first.
// The microphone is still the browser's own fake one.
{
  const [width, height, fps] = [480, 270, 10];

  const film = (draw, hue) => {
    const canvas = Object.assign(document.createElement("canvas"), { width, height });
    const pen = Object.assign(canvas.getContext("2d"), { hue });
    const stream = canvas.captureStream();
    const timer = setInterval(() => (stream.active ? draw(pen) : clearInterval(timer)), 1000 / fps);
    draw(pen);
    return stream;
  };

  const paint = (pen, lightness, shape) => {
    pen.fillStyle = `hsl(${pen.hue} 38% ${lightness}%)`;
    pen.beginPath();
    shape();
    pen.fill();
  };

  const portrait = (pen) => {
    const sway = 8 * Math.sin(performance.now() / 700 + pen.hue);
    paint(pen, 42, () => pen.rect(0, 0, width, height));
    paint(pen, 50, () => pen.roundRect(pen.hue % 80 ? 40 : 350, 36, 90, 110, 6));
    paint(pen, 22, () => pen.ellipse(width / 2 + sway / 2, height + 14, 108, 104, 0, 0, 2 * Math.PI));
    paint(pen, 80, () => pen.ellipse(width / 2 + sway, 118, 46, 54, 0, 0, 2 * Math.PI));
  };

  const slide = (pen) => {
    paint(pen, 88, () => pen.rect(0, 0, width, height));
    for (let bar = 1; bar < 7; bar++) {
      const top = 200 - 22 * bar + 12 * Math.sin(performance.now() / 900 + bar);
      paint(pen, 40, () => pen.rect(60 * bar, top, 40, 240 - top));
    }
  };

  const devices = navigator.mediaDevices;
  const unprocessed = { echoCancellation: false, noiseSuppression: false, autoGainControl: false }; // for speed
  const real = devices.getUserMedia.bind(devices);
  devices.getUserMedia = async (wanted) => (wanted.video ? film(portrait, window.hue) : real({ audio: unprocessed }));
  devices.getDisplayMedia = async () => film(slide, window.hue);

  // Joins the page's room as one who only sends, which costs far less than another page. Returns its switches.
  window.publish = async (name, hue, token) => {
    const sender = new (Object.getPrototypeOf(RTCPeerConnection))({ bundlePolicy: "max-bundle" });
    const silence = new AudioContext().createMediaStreamDestination().stream;
    const [, , screen] = [silence.getTracks()[0], film(portrait, hue).getTracks()[0], "video"]
      .map((track) => sender.addTransceiver(track, { direction: "sendonly" }).sender);
    await sender.setLocalDescription();
    const headers = { "Content-Type": "application/sdp", Authorization: `Bearer ${token}` };
    const offer = { method: "POST", headers, body: sender.localDescription.sdp };
    const response = await fetch(`${location.pathname}/whip?name=${name}`, offer);
    await sender.setRemoteDescription({ type: "answer", sdp: await response.text() });
    return async (microphone, camera, shares) => {
      screen.track?.stop();
      await screen.replaceTrack(shares ? film(slide, hue).getTracks()[0] : null);
      const body = JSON.stringify({ 0: microphone, 1: camera, 2: shares });
      return (await fetch(`${response.headers.get("Location")}/tracks`, { method: "PUT", headers, body })).ok;
    };
  };

  // Returns the video of the tile that has a caption.
  window.videoOf = (caption) => [...document.querySelectorAll(".tile")]
    .find((tile) => tile.querySelector(".name").textContent === caption)?.querySelector("video");

  const count = (video) => video.getVideoPlaybackQuality().totalVideoFrames;
  const forgotten = new WeakMap();

  // Makes the pictures so far count for nothing.
  window.forget = () => [...document.querySelectorAll("video")].filter((video) => video.srcObject)
    .forEach((video) => forgotten.set(video.srcObject, count(video)));

  // Returns whether a tile has decoded some pictures, and the last has a hue.
  window.shows = (caption, hue) => {
    const video = window.videoOf(caption);
    if (!video?.videoWidth || count(video) < (forgotten.get(video.srcObject) ?? 0) + 5) return false;
    const pen = new OffscreenCanvas(1, 1).getContext("2d");
    pen.drawImage(video, 0, 0, 1, 1);
    const [red, green, blue] = pen.getImageData(0, 0, 1, 1).data;
    const seen = Math.atan2(Math.sqrt(3) * (green - blue), 2 * red - green - blue);
    return Math.cos(seen - hue * Math.PI / 180) > 0.9;
  };
}
