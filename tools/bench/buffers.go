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
	video, _, err := analyze.Read(context.Background(), recording)
	check(err)
	frames := video.Sizes()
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
	header("Live link", "Start-up, ms", "Playout floor, ms", "Playout p95, ms", "Buffer, bytes", "Least rate, bit/s")
	for _, link := range []string{"1.2M", "20M"} {
		calls := b.oneWay("--start-bitrate 1M --max-bitrate 1M --duration 6s --link delay=25ms,rate="+link, clip)
		row(link, received(calls, "%.0f", func(v report.ReceivedVideo) float64 { return v.StartupDelay }),
			received(calls, "%.0f", func(v report.ReceivedVideo) float64 { return v.PlayoutFloor }),
			received(calls, "%.0f", func(v report.ReceivedVideo) float64 { return v.PlayoutDelayP95 }),
			received(calls, "%.0f", func(v report.ReceivedVideo) float64 { return float64(v.BufferBytes) }),
			received(calls, "%.0f", func(v report.ReceivedVideo) float64 { return float64(v.LeastBitrate) }))
	}
	fmt.Println()
	b.copied(clip)
}

// copied sets a file that is sent as it is against the same file, decoded and coded again.
func (b *bench) copied(clip string) {
	file := filepath.Join(b.out, "copied.mp4")
	ffmpeg("-y", "-i", clip, "-c:v", "libx264", "-preset", "veryfast", "-crf", "20", "-g", "60", file)
	header("Link", "Sent", "First picture, ms", "Late frames", "Frozen, s", "PSNR against the file, dB")
	for _, link := range []string{"600k", "2M"} {
		for _, way := range [][2]string{{"as it is", "copy:" + file}, {"coded again", file}} {
			calls := b.oneWay("--duration 10s --link delay=25ms,rate="+link, way[1])
			row(link, way[0], received(calls, "%.0f", func(v report.ReceivedVideo) float64 { return v.TimeToFirstFrame }),
				received(calls, "%.0f", func(v report.ReceivedVideo) float64 { return float64(v.FramesLate) }),
				received(calls, "%.1f", func(v report.ReceivedVideo) float64 { return v.FreezeSeconds }),
				sent(calls, 0, "%.1f", sentPSNR))
		}
	}
}

func received(calls [][2]report.Call, format string, figure func(report.ReceivedVideo) float64) string {
	return median(calls, format, func(c [2]report.Call) float64 { return figure(c[1].Received.Video[0]) })
}

func sent(calls [][2]report.Call, track int, format string, figure func(report.SentVideo) float64) string {
	return median(calls, format, func(c [2]report.Call) float64 { return figure(c[0].Sent.Video[track]) })
}

func sentPSNR(v report.SentVideo) float64 { return v.PSNR }

// videos sends the clip alone, beside slides, and beside itself, which splits the rate evenly.
func (b *bench) videos() {
	clip, slides := b.y4m(), filepath.Join(b.out, "slides.y4m")
	ffmpeg("-y", "-f", "lavfi", "-i", "testsrc2=s=640x480:r=1/7:d=21", "-vf", "hue=h=40*t,rotate=t,fps=30",
		"-pix_fmt", "yuv420p", slides)
	still := filepath.Join(b.out, "still.y4m")
	ffmpeg("-y", "-i", slides, "-frames:v", "1", still)
	header("Beside the clip", "Its share", "Its PSNR, dB", "The other's", "Playout p95, ms", "Late frames")
	for _, other := range [][]string{
		{"nothing"},
		{"itself", clip},
		{"a still slide", still},
		{"slides that change every 7 s", slides},
	} {
		videos := append([]string{clip}, other[1:]...)
		calls := b.oneWay("--duration 16s --link rate=1M,delay=25ms", videos...)
		row(other[0], sent(calls, 0, "%.2f", func(v report.SentVideo) float64 { return v.Share }),
			sent(calls, 0, "%.1f", sentPSNR), sent(calls, len(videos)-1, "%.1f", sentPSNR),
			median(calls, "%.0f", func(c [2]report.Call) (longest float64) {
				for _, video := range c[1].Received.Video {
					longest = max(longest, video.PlayoutDelayP95)
				}
				return longest
			}),
			median(calls, "%.0f", func(c [2]report.Call) (late float64) {
				for _, video := range c[1].Received.Video {
					late += float64(video.FramesLate)
				}
				return late
			}))
	}
}
