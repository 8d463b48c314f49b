package main

import (
	"fmt"

	"github.com/pion/webrtc/v4"
	"github.com/spf13/pflag"

	"github.com/vtpeer/vtpeer/internal/call"
	"github.com/vtpeer/vtpeer/internal/codec/registry"
	"github.com/vtpeer/vtpeer/internal/codec/vp8"
)

func (f *callFlags) registerCodecs(flags *pflag.FlagSet) {
	parsedVar(flags, &f.config.Codecs, registry.ParseList, "codec", "LIST", "",
		"use only these codecs, best first, such as av1,vp9 (default all, with VP8 first)")
	flags.BoolVar(&f.config.NoDecode, "no-decode", false,
		"time, count and record what is received without decoding it, as for a load test")
}

// settleCodecs fits the default sources to the codecs, and refuses what cannot work with them.
func (f *callFlags) settleCodecs(flags *pflag.FlagSet) error {
	c := &f.config
	video, audio := call.UsualSources(c.Codecs...)
	if !flags.Changed("video") {
		c.Video = []string{video}
	}
	if !flags.Changed("audio") {
		c.Audio = audio
	}
	if c.Lattice.Shape != "" {
		return needsVP8("--lattice", c.Codecs)
	}
	return nil
}

// needsVP8 refuses a feature that has no other codec, if another is preferred.
func needsVP8(feature string, codecs registry.List) error {
	if videos := codecs.Of(webrtc.RTPCodecTypeVideo); len(videos) > 0 && videos[0].Codec != vp8.Codec {
		return fmt.Errorf("%s works only with VP8, and --codec asks for %s", feature, videos[0].Name)
	}
	return nil
}
