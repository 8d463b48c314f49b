package cc

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/rtp/mtu"
)

// Video is taken to come at 30 frames a second, each in two packets or more, the last one half full.
const leastPackets, partPackets = 60, 15

// packetRate is about how many packets a second carry video at a payload rate.
func packetRate(video bitrate.Rate) float64 {
	return max(leastPackets, video.Bytes(time.Second)/mtu.MaxPayload+partPackets)
}

// withHeaders returns the rate on the wire of video at a payload rate.
func withHeaders(video bitrate.Rate, overhead int) bitrate.Rate {
	return video + bitrate.Rate(8*float64(overhead)*packetRate(video))
}

// payloadRate takes the headers off again. At very low rates frames are skipped, and their headers with them.
func payloadRate(wire bitrate.Rate, overhead int) bitrate.Rate {
	each := bitrate.Rate(8 * overhead)
	return max(wire/2, min(wire-each*leastPackets, (wire-each*partPackets)/(1+each/(8*mtu.MaxPayload))))
}
