//go:build linux

package main

import (
	"context"
	"fmt"
	"path/filepath"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/budget/hrd"
	"github.com/vtpeer/vtpeer/internal/mediaio/analyze"
	"github.com/vtpeer/vtpeer/internal/report"
)

// buckets sets several against one, for a recording at constant quality with a busy stretch.
func (b *bench) buckets() {
	clip, recording := b.y4m(), filepath.Join(b.out, "buckets.ivf")
	ffmpeg("-y", "-stream_loop", "3", "-i", clip, "-vf", "noise=alls=9:allf=t:enable='between(t,15,30)'",
		"-c:v", "libvpx", "-deadline", "realtime", "-cpu-used", "-6", "-g", "60", "-qmin", "16", "-qmax", "16",
		"-b:v", "20M", recording)
	frames, _, err := analyze.Read(context.Background(), recording)
	check(err)
	curve, mean := hrd.NewCurve(frames), bitrate.Rate(analyze.New(recording, frames, 2).MeanBitrate)
	four, slow, fast := curve.Choose(4), mean, 4*mean
	alone := func(fitted bitrate.Rate) hrd.Set {
		return hrd.Set{Buckets: []hrd.Bucket{curve.At(fitted)}, Length: four.Length}
	}
	header("Link", "One bucket, for the slow link, s", "One, for the fast link", "Four", "The exact curve")
	for _, link := range []bitrate.Rate{slow, fast} {
		cells := []string{link.String()}
		for _, bucket := range []hrd.Bucket{
			alone(slow).ForRate(link), alone(fast).ForRate(link), four.ForRate(link), curve.At(link),
		} {
			cells = append(cells, fmt.Sprintf("%.2f", bucket.Startup()))
		}
		row(cells...)
	}

	fmt.Println()
	header("Live link", "Start-up, ms", "Playout floor, ms", "Playout p95, ms")
	for _, link := range []string{"1.2M", "20M"} {
		calls := b.oneWay("--start-bitrate 1M --max-bitrate 1M --duration 6s --link delay=25ms,rate="+link, clip)
		row(link, received(calls, "%.0f", func(v report.ReceivedVideo) float64 { return v.StartupDelay }),
			received(calls, "%.0f", func(v report.ReceivedVideo) float64 { return v.PlayoutFloor }),
			received(calls, "%.0f", func(v report.ReceivedVideo) float64 { return v.PlayoutDelayP95 }))
	}
}

func received(calls [][2]report.Call, format string, figure func(report.ReceivedVideo) float64) string {
	return median(calls, format, func(c [2]report.Call) float64 { return figure(c[1].Received.Video[0]) })
}

func sent(calls [][2]report.Call, track int, format string, figure func(report.SentVideo) float64) string {
	return median(calls, format, func(c [2]report.Call) float64 { return figure(c[0].Sent.Video[track]) })
}

func sentPSNR(v report.SentVideo) float64 { return v.PSNR }

// videos sends the clip beside slides, and beside itself, which splits the rate evenly.
func (b *bench) videos() {
	clip, slides := b.y4m(), filepath.Join(b.out, "slides.y4m")
	ffmpeg("-y", "-f", "lavfi", "-i", "testsrc2=s=640x480:r=1/7:d=21", "-vf", "hue=h=40*t,rotate=t,fps=30",
		"-pix_fmt", "yuv420p", slides)
	still := filepath.Join(b.out, "still.y4m")
	ffmpeg("-y", "-i", slides, "-frames:v", "1", still)
	header("Beside the clip", "Its share", "Its PSNR, dB", "The other's PSNR, dB", "Late frames")
	for _, other := range [][2]string{
		{"itself", clip},
		{"a still slide", still},
		{"slides that change every 7 s", slides},
	} {
		calls := b.oneWay("--duration 22s --link rate=1M,delay=25ms", clip, other[1])
		row(other[0], sent(calls, 0, "%.2f", func(v report.SentVideo) float64 { return v.Share }),
			sent(calls, 0, "%.1f", sentPSNR), sent(calls, 1, "%.1f", sentPSNR),
			median(calls, "%.0f", func(c [2]report.Call) float64 {
				return float64(c[1].Received.Video[0].FramesLate + c[1].Received.Video[1].FramesLate)
			}))
	}
}
