//go:build linux

package main

import (
	"fmt"
	"image"
	"math"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/codec/vp8"
	"github.com/vtpeer/vtpeer/internal/stream/fastjoin"
	"github.com/vtpeer/vtpeer/internal/video/fidelity"
)

const (
	frameTime, joinEvery = time.Second / 30, 15
	// channelFrames is one interval between a channel's normal key frames.
	channelFrames = 300
)

// joins sets a channel with a join picture every half second against plain streams with key frames as often.
func (b *bench) joins() {
	pictures := b.pictures()
	pictures = pictures[:min(len(pictures), channelFrames)]
	header("Rate", "Stream", "kbit/s", "PSNR, dB", "A joiner's first, dB", "Its lowest, dB")
	for _, rate := range []bitrate.Rate{bitrate.Mbps, 850 * bitrate.Kbps, 500 * bitrate.Kbps} {
		var normal channel
		for _, kind := range []string{"join pictures", "`--join-low-pass`", "`--join-small`"} {
			normal = codeChannel(pictures, fastjoin.Config{
				Rate: rate, KeyInterval: channelFrames * frameTime, JoinPeriod: joinEvery * frameTime,
				LowPass: kind == "`--join-low-pass`", Small: kind == "`--join-small`",
			})
			first, lowest := normal.joiners(pictures)
			row(rate.String(), kind, fmt.Sprintf("%.0f + %.0f", normal.kbps, normal.joinKbps),
				fmt.Sprintf("%.1f", normal.psnr), fmt.Sprintf("%.1f", first), fmt.Sprintf("%.1f", lowest))
		}
		plain := func(name string, code func(run int) point) {
			row(rate.String(), name, fmt.Sprintf("%.0f", kbpsAt(normal.psnr, code(0), code(1))), "The same", "", "")
		}
		plain("`--key-interval 500ms`", func(run int) point {
			config := fastjoin.Config{Rate: rate.Times(1.1 + 0.2*float64(run)), KeyInterval: joinEvery * frameTime}
			return codeChannel(pictures, config).point
		})
		plain("key frames, at the same quantizers", func(run int) point { return keyed(pictures, normal, 2*run, 1) })
		plain("finer key frames", func(run int) point { return keyed(pictures, normal, 2+3*run, 0.6) })
	}
}

// point is a stream's rate and quality.
type point struct{ kbps, psnr float64 }

func kbpsOf(bytes, frames int) float64 {
	return float64(bitrate.Of(bytes, time.Duration(frames)*frameTime) / bitrate.Kbps)
}

// kbpsAt interpolates between two points.
func kbpsAt(psnr float64, a, b point) float64 {
	return a.kbps * math.Pow(b.kbps/a.kbps, (psnr-a.psnr)/(b.psnr-a.psnr))
}

// channel is a clip as a channel has coded it.
type channel struct {
	fastjoin.Config
	point
	joinKbps   float64
	coded      []fastjoin.Picture
	quantizers []int
}

func codeChannel(pictures []*image.YCbCr, config fastjoin.Config) channel {
	c, encoder := channel{Config: config}, fastjoin.Encoder{Config: config, Thorough: true}
	defer encoder.Close()
	var meter fidelity.Meter
	var bytes, joinBytes int
	for i, p := range pictures {
		whole := must(encoder.Encode(time.Duration(i)*frameTime, p, frameTime, fastjoin.Demand{{Frames: true, Small: true}}))
		meter.Add(p, encoder.Decoded())
		c.coded, c.quantizers = append(c.coded, whole), append(c.quantizers, encoder.Quantizer())
		normal := whole.Streams[fastjoin.Normal]
		bytes, joinBytes = bytes+len(normal.Frame), joinBytes+len(normal.Join)+len(normal.Small)
	}
	c.point, c.joinKbps = point{kbpsOf(bytes, len(pictures)), meter.PSNR()}, kbpsOf(joinBytes, len(pictures))
	return c
}

// joiners plays the channel from each join picture, and returns their mean PSNR and the lowest that follows.
// A small one is played until one of full size would have come, over a round trip of 100 ms.
func (c channel) joiners(pictures []*image.YCbCr) (first, lowest float64) {
	const smallFrames = 5
	var decoder vp8.Decoder
	defer decoder.Close()
	var firsts fidelity.Meter
	lowest = math.Inf(1)
	for start, entry := range c.coded {
		if !entry.Streams[fastjoin.Normal].Periodic {
			continue
		}
		splicer, end := fastjoin.Splicer{Dialect: fastjoin.Labelled}, len(c.coded)
		splicer.Tune(c.Config)
		for i := start; i < end; i++ {
			allowed := fastjoin.Allowance{Target: 2 * c.Rate, Frame: 2 * c.Rate}
			frame := splicer.Splice(time.Duration(i)*frameTime, &c.coded[i], allowed)[0]
			if frame.IsSmall() {
				frame.Data, end = must(fastjoin.Enlarge(frame.Data, frame.Size)), min(end, i+smallFrames)
			}
			decoded := must(decoder.Decode(frame.Data))
			if i == start {
				firsts.Add(pictures[i], decoded)
			}
			lowest = min(lowest, fidelity.Compare(pictures[i], decoded))
		}
	}
	return firsts.PSNR(), lowest
}

// keyed codes one stream with frequent key frames and no rate control. Its quantizers are coarser than
// a channel's by some, and a key frame has a share of that step.
func keyed(pictures []*image.YCbCr, like channel, coarser int, keyStep float64) point {
	encoder := vp8.Encoder{Thorough: true}
	defer encoder.Close()
	var meter fidelity.Meter
	var bytes int
	for i, p := range pictures {
		references, quantizer := vp8.Chained, min(like.quantizers[i]+coarser, vp8.Coarsest)
		if i%joinEvery == 0 {
			references, quantizer = vp8.References{}, vp8.QuantizerFor(keyStep*vp8.Step(quantizer))
		}
		bytes += len(must(encoder.EncodeAt(p, quantizer, references)))
		meter.Add(p, encoder.Decoded())
	}
	return point{kbpsOf(bytes, len(pictures)), meter.PSNR()}
}
