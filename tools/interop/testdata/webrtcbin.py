"""A GStreamer peer that answers one offer, sends VP8 and decodes what it is sent.

It reads the offer as a line of JSON and prints its answer likewise. At the next line of input it
prints how many pictures it has decoded, and ends. With --check it only looks for its plugins.
"""

import json
import sys
import threading
import time

import gi

gi.require_versions({"Gst": "1.0", "GstSdp": "1.0", "GstWebRTC": "1.0"})
from gi.repository import GLib, Gst, GstSdp, GstWebRTC  # noqa: E402

ELEMENTS = ("webrtcbin", "nicesrc", "dtlssrtpdec", "srtpdec", "videotestsrc", "vp8enc", "rtpbin")
PIPELINE = """
    videotestsrc is-live=true pattern=ball ! video/x-raw,width=320,height=240,framerate=15/1
    ! vp8enc deadline=1 keyframe-max-dist=30 ! rtpvp8pay
    ! application/x-rtp,media=video,encoding-name=VP8,payload=96,clock-rate=90000
    ! webrtcbin name=peer bundle-policy=max-bundle
"""


class Negotiator:
    """Gives a webrtcbin the peer's description, and takes its own."""

    def __init__(self, element: Gst.Element) -> None:
        self.bin = element

    def ask(self, signal: str, argument: object) -> Gst.Promise:
        promise = Gst.Promise.new()
        self.bin.emit(signal, argument, promise)
        promise.wait()
        return promise

    def accept(self, kind: GstWebRTC.WebRTCSDPType, text: str) -> None:
        _, message = GstSdp.SDPMessage.new_from_text(text)
        self.ask("set-remote-description", GstWebRTC.WebRTCSessionDescription.new(kind, message))

    def describe(self, kind: str) -> str:
        """Returns an "offer" or an "answer", with all its candidates."""
        promise = self.ask(f"create-{kind}", None)
        reply = promise.get_reply()  # both own the description, so they must outlive its use
        self.ask("set-local-description", reply.get_value(kind))
        while self.bin.props.ice_gathering_state != GstWebRTC.WebRTCICEGatheringState.COMPLETE:
            time.sleep(0.01)
        local = self.bin.props.local_description
        return str(local.sdp.as_text())


class Peer:
    def __init__(self) -> None:
        self.decoded = 0
        self.pipeline = Gst.parse_launch(PIPELINE)
        self.bin = self.pipeline.get_by_name("peer")
        self.bin.connect("pad-added", self.on_pad)
        self.pipeline.set_state(Gst.State.PLAYING)
        # The answer names the SSRC that it sends only once that has reached webrtcbin.
        while not self.bin.sinkpads[0].has_current_caps():
            time.sleep(0.01)

    def on_pad(self, _: Gst.Element, pad: Gst.Pad) -> None:
        if pad.direction != Gst.PadDirection.SRC:
            return
        is_video = pad.props.transceiver.props.kind == GstWebRTC.WebRTCKind.VIDEO
        decoder = "rtpvp8depay ! vp8dec" if is_video else "identity"
        branch = Gst.parse_bin_from_description(
            f"queue ! {decoder} ! fakesink name=sink signal-handoffs=true async=false", True
        )
        if is_video:
            branch.get_by_name("sink").connect("handoff", self.on_picture)
        self.pipeline.add(branch)
        branch.sync_state_with_parent()
        pad.link(branch.sinkpads[0])

    def on_picture(self, *_: object) -> None:
        self.decoded += 1

    def answer(self, offer: str) -> str:
        negotiator = Negotiator(self.bin)
        negotiator.accept(GstWebRTC.WebRTCSDPType.OFFER, offer)
        return negotiator.describe("answer")


def main() -> None:
    Gst.init(None)
    missing = [name for name in ELEMENTS if not Gst.ElementFactory.find(name)]
    if missing:
        sys.exit(f"GStreamer lacks {', '.join(missing)}")
    if "--check" in sys.argv:
        return
    threading.Thread(target=GLib.MainLoop().run, daemon=True).start()
    peer = Peer()
    print("ready", flush=True)
    print("answer", json.dumps(peer.answer(json.loads(input()))), flush=True)
    input()
    print("decoded", peer.decoded, flush=True)
    peer.pipeline.set_state(Gst.State.NULL)


if __name__ == "__main__":
    main()
