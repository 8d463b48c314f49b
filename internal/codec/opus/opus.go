// Package opus is the Opus codec, through libopus.
package opus

import (
	"encoding/binary"
	"fmt"
	"strings"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/codec"
)

// Channels is what SDP and containers say, since a peer may send stereo. Mono packets play on both sides.
const Channels = 2

// LeastRate and MostRate bound what it can be asked for.
const (
	LeastRate = 6 * bitrate.Kbps
	MostRate  = 510 * bitrate.Kbps
)

// MusicRate returns the top of what RFC 7587, section 3.1.1, advises for music.
func MusicRate(layout codec.Layout) bitrate.Rate {
	return 64 * bitrate.Kbps * bitrate.Rate(layout.Channels())
}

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
		Duration:         Duration,
		Silent:           Silent,
		Layout:           layoutOf,
		Silence:          []byte{0xf8, 0xff, 0xfe}, // a CELT frame with its silence flag set
		Durations:        durations,
		MatroskaPrivate:  head(),
		PreRoll:          80 * time.Millisecond,
		SampleEntry:      "Opus",
		ConfigurationBox: "dOps",
		Configuration:    specificBox(),
		Ask:              ask,
		Limits:           limits,
		NewEncoder:       func(content codec.AudioContent) codec.AudioEncoder { return &Encoder{content: content} },
		NewDecoder:       func(layout codec.Layout) codec.AudioDecoder { return &Decoder{layout: layout} },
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

// specificBox says the same as head, as MP4 does.
func specificBox() []byte {
	return append(binary.BigEndian.AppendUint32([]byte{0, Channels, 0, 0}, codec.SampleRate), 0, 0, 0)
}

// ask also takes stereo from a peer that says that it has some.
func ask(wish codec.AudioWish, offer codec.Parameters) string {
	var parameters []string
	if wish.Layout == codec.Stereo {
		parameters = append(parameters, "stereo=1", "sprop-stereo=1")
	} else if offer.Number("sprop-stereo") == 1 {
		parameters = append(parameters, "stereo=1")
	}
	if wish.Rate > 0 {
		parameters = append(parameters, fmt.Sprint("maxaveragebitrate=", wish.Rate.Int()))
	}
	return strings.Join(parameters, ";")
}

// limits follows RFC 7587, section 6.1.
func limits(peer codec.Parameters) codec.AudioLimits {
	l := codec.AudioLimits{
		Packet: time.Duration(peer.Number("maxptime")) * time.Millisecond,
		DTX:    peer.Number("usedtx") == 1,
	}
	if rate := bitrate.Rate(peer.Number("maxaveragebitrate")); rate >= LeastRate && rate <= MostRate {
		l.Rate = rate
	}
	if peer.Number("stereo") == 1 {
		l.Layout = codec.Stereo
	}
	return l
}
