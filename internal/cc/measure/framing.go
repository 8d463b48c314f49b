package measure

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/rtp/mtu"
)

// Framing converts between the payload rate of video and the rate on the wire. The zero value adds nothing.
type Framing struct {
	// PerPacket is the bytes of headers, and Besides the rate of all that is not video.
	PerPacket int
	Besides   bitrate.Rate
}

// Video is taken to come at 30 frames a second, each in two packets or more, the last one half full.
const leastPackets, partPackets = 60, 15

// PacketRate is about how many packets a second carry video at a payload rate.
func PacketRate(video bitrate.Rate) float64 {
	return max(leastPackets, video.Bytes(time.Second)/mtu.MaxPayload+partPackets)
}

// Wire returns the rate on the wire at a payload rate.
func (f Framing) Wire(video bitrate.Rate) bitrate.Rate {
	return video + bitrate.Rate(8*float64(f.PerPacket)*PacketRate(video)) + f.Besides
}

// Payload is the reverse. At very low rates frames are skipped, and their headers with them.
func (f Framing) Payload(wire bitrate.Rate) bitrate.Rate {
	video, each := wire-f.Besides, bitrate.Rate(8*f.PerPacket)
	return max(0, video/2, min(video-each*leastPackets, (video-each*partPackets)/(1+each/(8*mtu.MaxPayload))))
}
