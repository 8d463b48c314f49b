// Package vp8 is the VP8 codec, through libvpx. Beyond what package codec asks of it, it lets
// fast join and lattices choose each frame's quantizer and references.
package vp8

import (
	"math"

	"github.com/vtpeer/vtpeer/internal/codec"
)

// Codec describes VP8, as RFC 7741 carries it.
var Codec = &codec.Codec{
	Name:        "VP8",
	MimeType:    "video/VP8",
	ClockRate:   90000,
	PayloadType: 96,
	MatroskaID:  "V_VP8",
	FourCC:      "VP80",
	Available:   available,
	Video: &codec.Video{
		KeyFrameSize: KeyFrameSize,
		AppendFiller: AppendFiller,
		Limits:       limits,
		Layers:       codec.MaxLayers,
		FillerLayers: codec.MaxLayers, // filler replaces no buffer
		Slots:        len(slots) - 1,
		NewEncoder:   func(codec.Parameters) codec.VideoEncoder { return new(Encoder) },
		NewDecoder:   func(codec.Parameters) codec.VideoDecoder { return new(Decoder) },
	},
}

func limits(peer codec.Parameters) codec.VideoLimits {
	area := peer.Number("max-fs")
	return codec.VideoLimits{
		Macroblocks:     area,
		SideMacroblocks: int(math.Sqrt(8 * float64(area))),
		FrameRate:       peer.Number("max-fr"),
	}
}
