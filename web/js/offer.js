/**
 * Sets a connection's offer, and asks in it for stereo, which Chromium has no setting for.
 * A server that has none sends mono as before.
 * @param {RTCPeerConnection} connection
 * @param {RTCOfferOptions} [options]
 */
export async function makeOffer(connection, options) {
  const { sdp = "" } = await connection.createOffer(options);
  const opus = /^a=rtpmap:(\d+) opus\//im.exec(sdp)?.[1];
  const monoOnly = new RegExp(`^a=fmtp:${opus} (?!.*\\bstereo=).*`, "gm");
  await connection.setLocalDescription({ type: "offer", sdp: sdp.replace(monoOnly, "$&;stereo=1") });
}
