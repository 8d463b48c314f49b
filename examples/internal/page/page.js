/** Returns a moving picture with enough detail to use any rate, so that no camera is needed. */
function drawing() {
  const canvas = Object.assign(document.createElement("canvas"), { width: 960, height: 540 });
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  setInterval(() => {
    const time = performance.now() / 1000;
    pen.fillStyle = "#123";
    pen.fillRect(0, 0, 960, 540);
    for (let n = 0; n < 200; n++) {
      pen.fillStyle = `hsl(${n * 7} 70% 60%)`;
      pen.fillRect(465 + 465 * Math.sin(n + time * n / 150), 255 + 255 * Math.cos(n * n + time), 30, 30);
    }
  }, 1000 / 30);
  return canvas.captureStream(30);
}

/**
 * Shows the size and rate of each video, every second.
 * @param {RTCPeerConnection} connection
 * @param {HTMLOutputElement} output
 */
function showRates(connection, output) {
  const before = new Map();
  setInterval(async () => {
    /** @type {string[]} */
    const lines = [];
    (await connection.getStats()).forEach((stream) => {
      if (stream.type.match(/^(in|out)bound-rtp/) && stream.frameWidth) {
        const bytes = stream.bytesSent ?? stream.bytesReceived;
        const rate = Math.round((bytes - (before.get(stream.id) ?? 0)) * 8 / 1000);
        lines.push(`${stream.frameWidth}×${stream.frameHeight}, ${rate} kbit/s`);
        before.set(stream.id, bytes);
      }
    });
    output.value = [...lines.sort(), connection.connectionState].join("\n");
  }, 1000);
}

/**
 * Publishes or watches, as a section's ID says.
 * @param {HTMLElement} section
 * @param {HTMLVideoElement} video
 */
async function call(section, video) {
  const connection = new RTCPeerConnection();
  addEventListener("pagehide", () => connection.close());
  if (section.id === "publish") {
    const stream = video.srcObject = drawing();
    const layers = [4, 2, 1].map((scale) => ({ rid: `${scale}`, scaleResolutionDownBy: scale }));
    const sendEncodings = "simulcast" in section.dataset ? layers : undefined;
    connection.addTransceiver(stream.getTracks()[0], { direction: "sendonly", sendEncodings });
  } else {
    video.srcObject = new MediaStream([connection.addTransceiver("video", { direction: "recvonly" }).receiver.track]);
  }
  await connection.setLocalDescription();
  const headers = { "Content-Type": "application/sdp" };
  const response = await fetch(section.id, { method: "POST", headers, body: connection.localDescription?.sdp });
  if (!response.ok) {
    throw new Error(await response.text());
  }
  await connection.setRemoteDescription({ type: "answer", sdp: await response.text() });
  return connection;
}

for (const section of document.querySelectorAll("section")) {
  const [button, video, output] = /** @type {[HTMLButtonElement, HTMLVideoElement, HTMLOutputElement]} */ (
    [...section.children]);
  button.onclick = () => {
    button.disabled = true;
    call(section, video).then((connection) => showRates(connection, output), (error) => output.value = error.message);
  };
}
