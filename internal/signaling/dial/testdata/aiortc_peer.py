"""An aiortc peer on loopback, for the Go tests.

Run as `aiortc_peer.py offer` or `aiortc_peer.py answer`. It swaps descriptions as lines of JSON
on standard input and output, prints what it has decoded, and hangs up when its input closes.
"""

import asyncio
import json
import sys

import aioice.ice
from aiortc import RTCConfiguration, RTCPeerConnection, RTCSessionDescription
from aiortc.mediastreams import AudioStreamTrack, MediaStreamTrack, VideoStreamTrack

FRAMES = 30


def loopback_only(use_ipv4: bool, use_ipv6: bool) -> list[str]:
    return ["127.0.0.1"]


def say(value: object) -> None:
    print(json.dumps(value), flush=True)


async def hear() -> str:
    return await asyncio.to_thread(sys.stdin.readline)


async def negotiate(connection: RTCPeerConnection, offers: bool) -> None:
    if offers:
        await connection.setLocalDescription(await connection.createOffer())
        say(connection.localDescription.sdp)
    kind = "answer" if offers else "offer"
    await connection.setRemoteDescription(RTCSessionDescription(json.loads(await hear()), kind))
    if not offers:
        await connection.setLocalDescription(await connection.createAnswer())
        say(connection.localDescription.sdp)


async def measure(track: MediaStreamTrack) -> int:
    """Return the width of the video, or the peak of the sound, over its first frames."""
    frames = [await track.recv() for _ in range(FRAMES)]
    if track.kind == "video":
        return int(frames[-1].width)
    return max(max(memoryview(bytes(frame.planes[0])).cast("h")) for frame in frames)


async def main() -> None:
    aioice.ice.get_host_addresses = loopback_only
    # With no list at all, aiortc would ask a public STUN server.
    connection = RTCPeerConnection(RTCConfiguration(iceServers=[]))
    connection.addTrack(AudioStreamTrack())
    connection.addTrack(VideoStreamTrack())
    await negotiate(connection, offers=sys.argv[1] == "offer")
    tracks = [receiver.track for receiver in connection.getReceivers()]
    say({track.kind: await measure(track) for track in tracks})
    await hear()
    await connection.close()


if __name__ == "__main__":
    asyncio.run(main())
