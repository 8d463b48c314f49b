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

const frameTime, joinEvery = time.Second / 30, 15

func (b *bench) broadcast() {
	pictures := b.pictures()
	pictures = pictures[:min(len(pictures), 300)]
	header("Join pictures", "Normal, kbit/s", "Join, kbit/s", "One stream of equal PSNR, kbit/s", "PSNR, dB",
		"A joiner's lowest, dB", "Most under the normal, dB")
	for _, lowPass := range []bool{false, true} {
		joins(pictures, lowPass)
	}
	fmt.Println()
	b.viewers()
}

// joins codes the clip with a join picture every half second, and plays it from each of them.
func joins(pictures []*image.YCbCr, lowPass bool) {
	encoder := fastjoin.Encoder{Config: fastjoin.Config{
		Rate: bitrate.Mbps, KeyInterval: 10 * time.Second,
		JoinPeriod: joinEvery * frameTime, LowPass: lowPass,
	}}
	defer encoder.Close()
	var decoder vp8.Decoder
	defer decoder.Close()
	var meter fidelity.Meter
	var coded []fastjoin.Picture
	var quantizers []int
	var exact []float64
	var normalBytes, joinBytes int
	for i, p := range pictures {
		whole := must(encoder.Encode(time.Duration(i)*frameTime, p, frameTime, fastjoin.Demand{{Frames: true}}))
		c := whole.Streams[fastjoin.Normal]
		decoded := must(decoder.Decode(c.Frame))
		meter.Add(p, decoded)
		coded, quantizers = append(coded, whole), append(quantizers, encoder.Quantizer())
		exact = append(exact, fidelity.Compare(p, decoded))
		normalBytes, joinBytes = normalBytes+len(c.Frame), joinBytes+len(c.Join)
	}
	lowest, shortfall := math.Inf(1), 0.0
	for start := range coded {
		var splicer fastjoin.Splicer
		splicer.Tune(encoder.Config)
		for i := start; coded[start].Streams[fastjoin.Normal].Join != nil && i < len(coded); i++ {
			frames := splicer.Splice(time.Duration(i)*frameTime, &coded[i],
				fastjoin.Allowance{Target: 2 * encoder.Rate, Frame: 2 * encoder.Rate}, false)
			psnr := fidelity.Compare(pictures[i], must(decoder.Decode(frames[0].Data)))
			lowest, shortfall = min(lowest, psnr), max(shortfall, exact[i]-psnr)
		}
	}
	kbps := func(bytes float64) string { return fmt.Sprintf("%.0f", bytes*8*30/1000/float64(len(pictures))) }
	row(map[bool]string{false: "plain", true: "low-pass"}[lowPass], kbps(float64(normalBytes)),
		kbps(float64(joinBytes)), kbps(keyedBytes(pictures, quantizers, meter.PSNR())),
		fmt.Sprintf("%.1f", meter.PSNR()), fmt.Sprintf("%.1f", lowest), fmt.Sprintf("%.1f", shortfall))
}

// keyedBytes codes one stream with frequent key frames, at the same quantizers and at coarser ones, and
// interpolates to a PSNR.
func keyedBytes(pictures []*image.YCbCr, quantizers []int, psnr float64) float64 {
	var bytes, psnrs [2]float64
	for run := range bytes {
		var encoder vp8.Encoder
		var meter fidelity.Meter
		for i, p := range pictures {
			references := vp8.Chained
			if i%joinEvery == 0 {
				references = vp8.References{}
			}
			bytes[run] += float64(len(must(encoder.EncodeAt(p, min(quantizers[i]+2*run, vp8.Coarsest), references))))
			meter.Add(p, encoder.Decoded())
		}
		psnrs[run] = meter.PSNR()
		encoder.Close()
	}
	return bytes[0] * math.Pow(bytes[1]/bytes[0], (psnr-psnrs[0])/(psnrs[1]-psnrs[0]))
}

// viewers measures the server from when all have joined.
func (b *bench) viewers() {
	const settle, span = 7 * time.Second, 20 * time.Second
	header("Viewers", "Server CPU, % of a core", "Least fps", "Most frozen, s")
	clip := b.y4m()
	for _, count := range []int{1, 50} {
		var runs [][3]float64
		for range b.runs {
			server := b.serve("", "--broadcast", "--video", clip)
			caller := b.peer("", "call", server.url+"whep", "--video", "none", "--audio", "none",
				"--calls", fmt.Sprint(count), "--duration", fmt.Sprint(settle+span))
			caller.Path = b.viewer // fifty decoders would leave the server no processor
			check(caller.Start())
			time.Sleep(settle)
			before := ticks(processFields(fmt.Sprint("/proc/", server.Process.Pid)))
			time.Sleep(span)
			figures := [3]float64{
				(ticks(processFields(fmt.Sprint("/proc/", server.Process.Pid))) - before) / span.Seconds(),
				math.Inf(1),
			}
			for _, c := range caller.finish() {
				figures[1] = min(figures[1], c.Received.Video[0].FramesPerSecond)
				figures[2] = max(figures[2], c.Received.Video[0].FreezeSeconds)
			}
			server.finish()
			runs = append(runs, figures)
		}
		figure := func(i int) string { return median(runs, "%.1f", func(r [3]float64) float64 { return r[i] }) }
		row(fmt.Sprint(count), figure(0), figure(1), figure(2))
	}
}
