package main

import (
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/pion/webrtc/v4"
	"github.com/spf13/pflag"

	"github.com/vtpeer/vtpeer/internal/call"
	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/codec/registry"
	"github.com/vtpeer/vtpeer/internal/codec/vp8"
)

func (f *callFlags) registerCodecs(flags *pflag.FlagSet) {
	parsedVar(flags, &f.config.Codecs, registry.ParseList, "codec", "LIST", "",
		"use only these codecs, best first, such as av1,vp9 (default all, with VP8 first)")
	parsedVar(flags, &f.config.TemporalLayers, parseLayers, "temporal-layers", "NUMBER", "",
		"send video in 2 or 3 temporal layers, so that a server can lower its frame rate")
	flags.BoolVar(&f.config.NoDecode, "no-decode", false,
		"time, count and record what is received without decoding it, as for a load test")
}

func parseLayers(text string) (int, error) {
	if count, err := strconv.Atoi(text); err == nil && count >= 1 && count <= codec.MaxLayers {
		return count, nil
	}
	return 0, fmt.Errorf("%q is not a number from 1 to %d", text, codec.MaxLayers)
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
	for _, entry := range c.Codecs.Of(webrtc.RTPCodecTypeVideo) {
		if c.TemporalLayers > 1 && entry.Video.FillerLayers == 0 && slices.Contains(c.Video, call.Filler) {
			c.Log.Warn("filler has no temporal layers in this codec", "codec", entry.Name)
		}
	}
	switch err := c.CheckNoDecode(); {
	case err != nil:
		return err
	case c.Simulcast > 1 && len(c.LookAhead) > 0:
		return errors.New("--simulcast does not go with --look-ahead")
	case c.Lattice.Shape == "":
		return nil
	case max(c.Simulcast, c.TemporalLayers) > 1:
		return errors.New("--lattice does not go with --simulcast or --temporal-layers")
	default:
		return needsVP8("--lattice", c.Codecs)
	}
}

// needsVP8 refuses a feature that has no other codec, if another is preferred.
func needsVP8(feature string, codecs registry.List) error {
	if videos := codecs.Of(webrtc.RTPCodecTypeVideo); len(videos) > 0 && videos[0].Codec != vp8.Codec {
		return fmt.Errorf("%s works only with VP8, and --codec asks for %s", feature, videos[0].Name)
	}
	return nil
}
