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
		Storage:      codec.Storage{SampleEntry: "vp08", ConfigurationBox: "vpcC", Configuration: configuration},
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

// configuration returns a vpcC record, by the VP Codec ISO Media File Format Binding. VP8 has one format of
// pictures and no levels. The colours are those of a call: BT.709's primaries and transfer, and BT.601's matrix.
func configuration(keyFrame []byte) []byte {
	if len(keyFrame) == 0 {
		return nil
	}
	const version, noLevel, eightBits420, primaries, transfer, matrix = 1, 0, 8 << 4, 1, 1, 6
	profile := keyFrame[0] >> 1 & 7
	return []byte{version, 0, 0, 0, profile, noLevel, eightBits420, primaries, transfer, matrix, 0, 0}
}
