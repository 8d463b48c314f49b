"""Publishes a small VP8 picture and an Opus tone by WHIP, with GStreamer's webrtcbin.

Its arguments are the endpoint's URL and a bearer token. It runs until its input ends.
"""

import sys
import threading
import time
import urllib.request

from webrtcbin import GLib, Gst, GstWebRTC, Negotiator

PIPELINE = """
    webrtcbin name=peer bundle-policy=max-bundle
    videotestsrc is-live=true pattern=ball ! video/x-raw,width=320,height=240,framerate=15/1
    ! vp8enc deadline=1 keyframe-max-dist=3000 ! rtpvp8pay
    ! application/x-rtp,media=video,encoding-name=VP8,payload=96,clock-rate=90000 ! peer.
    audiotestsrc is-live=true ! opusenc ! rtpopuspay
    ! application/x-rtp,media=audio,encoding-name=OPUS,payload=111,clock-rate=48000 ! peer.
"""


def post(url: str, token: str, offer: str) -> str:
    headers = {"Content-Type": "application/sdp", "Authorization": f"Bearer {token}"}
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(urllib.request.Request(url, offer.encode(), headers)) as response:
        return str(response.read().decode())


def main() -> None:
    Gst.init(None)
    threading.Thread(target=GLib.MainLoop().run, daemon=True).start()
    pipeline = Gst.parse_launch(PIPELINE)
    peer = pipeline.get_by_name("peer")
    for pad in peer.sinkpads:
        pad.props.transceiver.props.direction = GstWebRTC.WebRTCRTPTransceiverDirection.SENDONLY
    pipeline.set_state(Gst.State.PLAYING)
    while not all(pad.has_current_caps() for pad in peer.sinkpads):
        time.sleep(0.01)
    negotiator = Negotiator(peer)
    answer = post(sys.argv[1], sys.argv[2], negotiator.describe("offer"))
    negotiator.accept(GstWebRTC.WebRTCSDPType.ANSWER, answer)
    print("published", flush=True)
    sys.stdin.read()
    pipeline.set_state(Gst.State.NULL)


if __name__ == "__main__":
    main()
