// Package opus is the Opus codec, through libopus.
package opus

import (
	"encoding/binary"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/codec"
)

// Channels is what SDP and containers say, since a peer may send stereo. Mono packets play on both sides.
const Channels = 2

// Codec describes Opus, as RFC 7587 carries it.
var Codec = &codec.Codec{
	Name:        "opus",
	MimeType:    "audio/opus",
	ClockRate:   codec.SampleRate,
	Channels:    Channels,
	PayloadType: 111,
	Format:      "minptime=10;useinbandfec=1;usedtx=1",
	MatroskaID:  "A_OPUS",
	Available:   available,
	Audio: &codec.Audio{
		Duration:        Duration,
		Silent:          Silent,
		Silence:         []byte{0xf8, 0xff, 0xfe}, // a CELT frame with its silence flag set
		Durations:       durations,
		MatroskaPrivate: head(),
		PreRoll:         80 * time.Millisecond,
		Limits:          limits,
		NewEncoder:      func(codec.Parameters) codec.AudioEncoder { return new(Encoder) },
		NewDecoder:      func(codec.Parameters) codec.AudioDecoder { return new(Decoder) },
	},
}

var durations = []time.Duration{
	2500 * time.Microsecond, 5 * time.Millisecond, 10 * time.Millisecond,
	20 * time.Millisecond, 40 * time.Millisecond, 60 * time.Millisecond,
}

// head returns the identification header of RFC 7845, section 5.1, with no pre-skip and no gain.
func head() []byte {
	header := append([]byte("OpusHead"), 1, Channels, 0, 0)
	return append(binary.LittleEndian.AppendUint32(header, codec.SampleRate), 0, 0, 0)
}

// limits follows RFC 7587, section 6.1.
func limits(peer codec.Parameters) codec.AudioLimits {
	const leastRate, mostRate = 6 * bitrate.Kbps, 510 * bitrate.Kbps
	l := codec.AudioLimits{
		Packet: time.Duration(peer.Number("maxptime")) * time.Millisecond,
		DTX:    peer.Number("usedtx") == 1,
	}
	if rate := bitrate.Rate(peer.Number("maxaveragebitrate")); rate >= leastRate && rate <= mostRate {
		l.Rate = rate
	}
	return l
}
