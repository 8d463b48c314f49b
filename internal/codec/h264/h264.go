// Package h264 is the H.264 codec. Its frames are byte streams (Annex B), and each key frame has its parameter sets.
// Any build can describe, parse and store them. Encoding and decoding take OpenH264, and the build tag openh264.
package h264

import "github.com/vtpeer/vtpeer/internal/codec"

// Codec describes H.264, as RFC 6184 carries it.
var Codec = &codec.Codec{
	Name:        "H264",
	MimeType:    "video/H264",
	ClockRate:   90000,
	PayloadType: 102,
	Format:      format(constrainedBaseline, highestLevel, nonInterleaved),
	Variants: []codec.Variant{
		{PayloadType: 104, Format: format("4d00", highestLevel, nonInterleaved)}, // Main
		{PayloadType: 106, Format: format("6400", highestLevel, nonInterleaved)}, // High
		{PayloadType: 108, Format: format("640c", highestLevel, nonInterleaved)}, // Constrained High
		{PayloadType: 112, Format: format("4200", highestLevel, nonInterleaved)}, // Baseline
		{PayloadType: 114, Format: format(constrainedBaseline, highestLevel, singleUnit)},
	},
	MatroskaID: "V_MPEG4/ISO/AVC",
	Available:  available,
	Needs:      needs,
	Video: &codec.Video{
		KeyFrameSize: KeyFrameSize,
		AppendFiller: AppendFiller,
		NumberFiller: numberFiller,
		Limits:       limits,
		Answer:       answer,
		Fit:          fit,
		Storage:      storage,
		Layers:       codec.MaxLayers,
		Slots:        slots,
		NewDecoder:   func(codec.Parameters) codec.VideoDecoder { return new(decoder) },
	},
}

const needs = "OpenH264 and the build tag openh264"

func init() { Codec.Video.NewEncoder = newEncoder } // which refers to Codec
