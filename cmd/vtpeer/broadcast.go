package main

import (
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/pflag"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/call"
	"github.com/vtpeer/vtpeer/internal/stream/broadcast"
	"github.com/vtpeer/vtpeer/sender"
)

const channelRate = bitrate.Mbps

type broadcastFlags struct {
	on     bool
	config broadcast.Config
}

func (f *broadcastFlags) register(flags *pflag.FlagSet) {
	options := &f.config.Options
	flags.BoolVar(&f.on, "broadcast", false,
		"encode each --video once, as a channel for all viewers, at --max-bitrate (default 1M)")
	flags.StringArrayVar(&f.config.Names, "channel", nil,
		"`NAME` of each channel, in the order of the videos (default: that of its source)")
	parsedVar(flags, &options.KeyInterval, parseDuration, "key-interval", "TIME", "10s",
		"time between a channel's normal key frames")
	parsedVar(flags, &options.JoinPeriod, parseDuration, "join-period", "TIME", "",
		"make join pictures this often, and not on demand")
	flags.BoolVar(&options.LowPass, "join-low-pass", false, "blur join pictures, which makes them smaller")
	flags.BoolVar(&options.LowFirst, "join-low-first", false,
		"show a newcomer the low-quality stream until the next normal key frame")
	flags.BoolVar(&options.InBand, "join-in-band", false,
		"send vtpeer viewers the join pictures beside the normal frames, and let them choose")
	flags.BoolVar(&options.Small, "join-small", false,
		"start vtpeer viewers on join pictures of a third of the width and height, which they scale up")
}

func (f *broadcastFlags) check(flags *pflag.FlagSet, calls call.Config) error {
	for _, name := range []string{
		"channel", "key-interval", "join-period", "join-low-pass", "join-low-first", "join-in-band", "join-small",
	} {
		if flags.Changed(name) && !f.on {
			return fmt.Errorf("--%s needs --broadcast", name)
		}
	}
	if !f.on {
		return nil
	}
	for _, name := range []string{"priority", "look-ahead", "temporal-layers"} {
		if flags.Changed(name) {
			return fmt.Errorf("--%s does not work with --broadcast, where a viewer gets one channel, coded for all", name)
		}
	}
	if slices.ContainsFunc(calls.Video, call.IsCopy) {
		return errors.New("--video copy:FILE does not work with --broadcast, whose channels are coded here")
	}
	if err := needsVP8("--broadcast, with its fast join,", calls.Codecs); err != nil {
		return err
	}
	if f.config.Options.KeyInterval == 0 {
		return errors.New("--key-interval must be above zero")
	}
	f.config.Video, f.config.Audio = calls.Video, calls.Audio
	f.config.Camera, f.config.Sound = calls.Camera, calls.AudioOptions()
	return f.config.Check()
}

// open starts the channels, and fits the viewers' rate control to them.
func (f *broadcastFlags) open(flags *pflag.FlagSet, calls *call.Config) (*broadcast.Station, error) {
	rate, bounds := channelRate, &calls.Bounds
	if flags.Changed("max-bitrate") {
		rate = bounds.Max
	}
	start, most := broadcast.ViewerRates(rate)
	if flags.Changed("start-bitrate") {
		start = bounds.Start
	}
	bounds.Start, bounds.Max = max(start, bounds.Min), max(most, start, bounds.Min)
	f.config.Options.Bitrate, f.config.Log = rate.Int(), calls.Log
	f.config.Options.Lattice, calls.Lattice = calls.Lattice, sender.LatticeOptions{}
	station, err := broadcast.Open(f.config)
	if err == nil {
		for _, channel := range station.List() {
			calls.Log.Info("broadcasting", "channel", channel.Name, "bitrate", rate.String())
		}
	}
	return station, err
}
