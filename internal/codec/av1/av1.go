// Package av1 is the AV1 codec, through libaom, which is linked in by the build tag aom. It codes the Main
// profile at 8 bits. In any build it reads the headers of all profiles.
//
// A frame here is a temporal unit in the low-overhead format: a delimiter, and then OBUs that have their sizes.
package av1

import (
	"cmp"
	"fmt"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/codec/ratecontrol"
)

const needs = "libaom and the build tag aom"

// Codec describes AV1, as the Alliance for Open Media's RTP payload format carries it.
var Codec = &codec.Codec{
	Name:        "AV1",
	MimeType:    "video/AV1",
	ClockRate:   90000,
	PayloadType: 120,
	Format:      format(usualLevel, 0, 0),
	Variants:    []codec.Variant{{PayloadType: 122, Format: format(usualLevel, 1, 0)}},
	MatroskaID:  "V_AV1",
	FourCC:      "AV01",
	Available:   available,
	Needs:       needs,
	Video: &codec.Video{
		KeyFrameSize: KeyFrameSize,
		AppendFiller: appendFiller,
		Limits:       limits,
		Answer:       answer,
		Fit:          fit,
		Storage: codec.Storage{
			SampleEntry: "av01", ConfigurationBox: "av1C", Configuration: configuration, IsCodecPrivate: true,
			Store: store, Restore: restore,
		},
		Layers:       codec.MaxLayers,
		FillerLayers: codec.MaxLayers,
		Slots:        ratecontrol.BufferSlots,
		NewDecoder:   func(codec.Parameters) codec.VideoDecoder { return new(decoder) },
	},
}

// The encoder names Codec in its frames, so it cannot be part of that literal.
func init() { Codec.Video.NewEncoder = newEncoder }

// usualLevel is 3.1, the default. Browsers give it whatever they can decode, so it is taken for no limit.
const usualLevel = 5

func format(level, profile, tier int) string {
	return fmt.Sprintf("level-idx=%d;profile=%d;tier=%d", level, profile, tier)
}

func levelOf(peer codec.Parameters) int {
	if peer["level-idx"] == "0" {
		return 0
	}
	return cmp.Or(peer.Number("level-idx"), usualLevel)
}

func answer(peer codec.Parameters) (string, bool) {
	const highestProfile = 2
	profile := peer.Number("profile")
	return format(levelOf(peer), profile, peer.Number("tier")), profile <= highestProfile
}

// fit prefers the Main profile, though a decoder of any other takes that too.
func fit(peer codec.Parameters) int {
	if peer.Number("profile") != 0 {
		return 1
	}
	return 2
}

// levels has the most pixels and the greatest height of each level-idx, from annex A of the AV1
// specification. Each holds for those up to the next.
var levels = []struct{ index, pixels, height int }{
	{0, 147456, 1152},
	{1, 278784, 1584},
	{4, 665856, 2448},
	{usualLevel, 0, 0},
	{8, 2359296, 3456},
	{12, 8912896, 4352},
	{16, 0, 0},
}

func limits(peer codec.Parameters) (most codec.VideoLimits) {
	for _, level := range levels {
		if level.index <= levelOf(peer) {
			most.Macroblocks = level.pixels / (codec.Macroblock * codec.Macroblock)
			most.SideMacroblocks = level.height / codec.Macroblock
		}
	}
	return most
}
