// Package vp9 is the VP9 codec, through libvpx. It codes profile 0, which is 8-bit 4:2:0, and reads the headers of all.
package vp9

import (
	"fmt"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/codec/ratecontrol"
	"github.com/vtpeer/vtpeer/internal/codec/vp8"
)

// Codec describes VP9, as RFC 9628 carries it.
var Codec = &codec.Codec{
	Name:        "VP9",
	MimeType:    "video/VP9",
	ClockRate:   90000,
	PayloadType: 98,
	Format:      "profile-id=0",
	Variants:    []codec.Variant{{PayloadType: 100, Format: "profile-id=2"}},
	MatroskaID:  "V_VP9",
	FourCC:      "VP90",
	Available:   available,
	Needs:       "libvpx and cgo",
	Video: &codec.Video{
		KeyFrameSize:    KeyFrameSize,
		AppendFiller:    appendFiller,
		Limits:          vp8.Codec.Video.Limits, // max-fs and max-fr mean the same
		Answer:          answer,
		Fit:             fit,
		Storage:         codec.Storage{SampleEntry: "vp09", ConfigurationBox: "vpcC", Configuration: configuration},
		Layers:          codec.MaxLayers,
		FillerLayers:    codec.MaxLayers,
		Slots:           ratecontrol.BufferSlots,
		NamesReferences: true,
		NewDecoder:      func(codec.Parameters) codec.VideoDecoder { return new(decoder) },
	},
}

// The encoder names Codec in its frames, so it cannot be part of that literal.
func init() { Codec.Video.NewEncoder = newEncoder }

func answer(peer codec.Parameters) (format string, ok bool) {
	const highestProfile = 3
	profile := peer.Number("profile-id")
	return fmt.Sprintf("profile-id=%d", profile), profile <= highestProfile
}

func fit(peer codec.Parameters) int {
	if peer.Number("profile-id") != 0 {
		return 0
	}
	return 1
}
