package call_test

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/budget/hrd"
	"github.com/vtpeer/vtpeer/internal/call"
	"github.com/vtpeer/vtpeer/internal/codec/registry"
	"github.com/vtpeer/vtpeer/internal/codec/vp8"
	"github.com/vtpeer/vtpeer/internal/mediaio/analyze"
	"github.com/vtpeer/vtpeer/internal/mediaio/container"
	"github.com/vtpeer/vtpeer/internal/mediaio/ivf"
	"github.com/vtpeer/vtpeer/internal/report"
	"github.com/vtpeer/vtpeer/internal/testutil/calltest"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
	"github.com/vtpeer/vtpeer/sender"
)

// copying is a pair in which the caller sends a file as it is, and then any other videos.
func copying(t *testing.T, link, path string, others ...string) *pair {
	p := oneWay(t, link, "copy:"+path).silent()
	p.near.Video = append(p.near.Video, others...)
	var err error
	p.near.Clips, err = call.OpenClips(p.near)
	want.NoError(t, err)
	t.Cleanup(func() { p.near.Clips.Close() })
	return p
}

func indexOf(t *testing.T, path string) container.Video {
	t.Helper()
	video, fault, err := analyze.Read(t.Context(), path)
	want.NoError(t, err)
	want.NoError(t, fault)
	return video
}

// pictures returns the checksum of each that ffmpeg decodes of a file's first second.
func pictures(t *testing.T, path string) string {
	t.Helper()
	sums, err := exec.Command("ffmpeg", "-v", "error", "-i", path, "-frames:v", "25", "-fps_mode", "passthrough",
		"-f", "md5", "-").CombinedOutput()
	want.NoError(t, err)
	return string(sums)
}

func TestAFileInEveryCodecArrivesAsItIs(t *testing.T) {
	needsSpeed(t)
	t.Parallel()
	// H.264 and H.265 have B-frames.
	files := map[string]string{
		"VP8":  "a.ivf libvpx",
		"VP9":  "a.webm libvpx-vp9 -deadline realtime",
		"AV1":  "a.mp4 libaom-av1 -usage realtime -cpu-used 8",
		"H264": "a.mp4 libx264",
		"H265": "a.mkv libx265 -x265-params log-level=error",
	}
	for _, entry := range registry.Of(webrtc.RTPCodecTypeVideo) {
		t.Run(entry.Name, func(t *testing.T) {
			name, encoder, _ := strings.Cut(files[entry.Name], " ")
			file, recording := filepath.Join(t.TempDir(), name), filepath.Join(t.TempDir(), "far.mkv")
			arguments := strings.Fields("-v error -f lavfi -i testsrc2=s=128x96:r=25:d=1 -c:v " + encoder)
			want.NoError(t, exec.Command("ffmpeg", append(arguments, file)...).Run())
			synctest.Test(t, func(t *testing.T) {
				p := copying(t, "rate=1M,delay=10ms", file)
				p.far.Record = recording
				_, far := p.run(t, 3*time.Second)
				want.Equal(t, "the codec", far.Received.Video[0].Codec, entry.Name)
				want.AtLeast(t, "frames, through a loop", far.Received.Video[0].FramesDecoded, 60)
				want.Equal(t, "late frames", far.Received.Video[0].FramesLate, 0)
			})
			want.Equal(t, "the pictures", pictures(t, recording), pictures(t, file))
			got := indexOf(t, recording)
			for i, frame := range indexOf(t, file).Frames {
				want.AtMost(t, "the error in a frame's time", (got.Frames[i].Shown - frame.Shown).Abs(), time.Millisecond)
			}
		})
	}
}

// film writes 12 s of filler at 300 kbit/s, with a key frame each second, but for 1.8 Mbit/s from 2 s to 5 s.
func film(t *testing.T) string {
	const fps = 25
	file := ivf.Header{FourCC: vp8.Codec.FourCC, Ticks: fps, Seconds: 1}.Append(nil)
	for i := range 12 * fps {
		size := 1500
		if i >= 2*fps && i < 5*fps {
			size = 9000
		}
		file = ivf.AppendFrame(file, vp8.Codec.Video.AppendFiller(nil, size, i%fps == 0), int64(i))
	}
	path := filepath.Join(t.TempDir(), "film.ivf")
	want.NoError(t, os.WriteFile(path, file, 0o600))
	return path
}

func TestAFileStartsAfterTheDelayForItsLinkAndNeverStalls(t *testing.T) {
	needsSpeed(t)
	t.Parallel()
	path := film(t)
	curve := hrd.NewCurve(new(indexOf(t, path)).Sizes())
	for _, link := range []bitrate.Rate{900e3, 1.3e6, 5e6} {
		play := func(editOffer edit) (video report.ReceivedVideo) {
			synctest.Test(t, func(t *testing.T) {
				p := copying(t, "delay=25ms,rate="+strings.ReplaceAll(link.String(), " ", ""), path)
				p.editOffer = editOffer
				_, far := p.run(t, 14*time.Second)
				video = far.Received.Video[0]
			})
			return video
		}
		ahead, plain := play(without()), play(without(sender.SendAheadURI))
		// About 85% of a link is payload, and the sender counts on 90% of that.
		least, most := curve.At(link).Startup(), curve.At(link.Times(0.7)).Startup()
		t.Logf("%v: started after %v ms (%.2f s on the bare link), %d frames late; not ahead, %d late, delay p95 %v ms",
			link, ahead.StartupDelay, least, ahead.FramesLate, plain.FramesLate, plain.PlayoutDelayP95)
		want.Between(t, "the start-up delay", ahead.StartupDelay/1000, least, most+0.6)
		want.Between(t, "the first picture's wait beyond that", ahead.TimeToFirstFrame-ahead.StartupDelay, 0, 400)
		want.Equal(t, "late frames", ahead.FramesLate, 0)
		want.Equal(t, "freezes", ahead.FreezeCount, 0)
		want.Equal(t, "dropped frames", ahead.FramesDropped, 0)
		want.Equal(t, "buckets ignored", ahead.BucketsIgnored, 0)
		want.Between(t, "the least rate", ahead.LeastBitrate, 670e3, 680e3)
		want.AtLeast(t, "frames that were not sent ahead", plain.FramesDecoded, 200)
	}
}

func TestAFileSkipsToAKeyFrameWhenItsLinkFailsIt(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		caller, callee := copying(t, "rate=3M/300k@1s/3M@7s,delay=25ms", film(t)).connect(t)
		time.Sleep(10 * time.Second)
		before := callee.Report().Received.Video[0]
		time.Sleep(2 * time.Second)
		after := callee.Report().Received.Video[0]
		want.Between(t, "frames left out", caller.Report().Sent.Video[0].FramesSkipped, 10, 100)
		want.Between(t, "frames in 2 s afterwards", after.FramesDecoded-before.FramesDecoded, 49, 51)
		want.Equal(t, "those of them that were late", after.FramesLate, before.FramesLate)
	})
}

func TestAFileKeepsItsRateBesideALiveVideoAndThroughLoss(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		caller, callee := copying(t, "rate=2M,delay=25ms,loss=2%", film(t), call.Filler).connect(t)
		time.Sleep(8 * time.Second) // a loss in the handshake can put the start off
		before := callee.Report().Received.Video
		time.Sleep(6 * time.Second)
		after := callee.Report().Received.Video
		want.Equal(t, "the file's freezes", after[0].FreezeCount, 0)
		want.Between(t, "its frames in 6 s", after[0].FramesDecoded-before[0].FramesDecoded, 146, 154)
		want.Equal(t, "those left out", caller.Report().Sent.Video[0].FramesSkipped, 0)
		want.AtLeast(t, "the live video's frames", after[1].FramesDecoded-before[1].FramesDecoded, 170)
		want.AtMost(t, "its playout floor, which the file's buckets must not raise", after[1].PlayoutFloor, 60)
	})
}

func TestAFileThatCannotBeCopiedIsNamed(t *testing.T) {
	path, write := film(t), func(content []byte) string {
		path := filepath.Join(t.TempDir(), "a")
		want.NoError(t, os.WriteFile(path, content, 0o600))
		return path
	}
	keyless := ivf.AppendFrame(read(t, path)[:ivf.HeaderSize], vp8.Codec.Video.AppendFiller(nil, 99, false), 0)
	for reason, change := range map[string]func(*call.Config){
		"no such file":       func(c *call.Config) { c.Video[0] += "x" },
		"not a regular file": func(c *call.Config) { c.Video[0] = "copy:" + t.TempDir() },
		"-c copy":            func(c *call.Config) { c.Video[0] = "copy:" + write([]byte("YUV4MPEG2")) },
		"no key frame":       func(c *call.Config) { c.Video[0] = "copy:" + write(keyless) },
		`"MJPG"`: func(c *call.Config) {
			c.Video[0] = "copy:" + write(bytes.Replace(read(t, path), []byte("VP80"), []byte("MJPG"), 1))
		},
		"--codec":       func(c *call.Config) { c.Codecs = calltest.Codecs(t, "vp9") },
		"--max-bitrate": func(c *call.Config) { c.Bounds.Max = 500 * bitrate.Kbps },
		"simulcast":     func(c *call.Config) { c.Simulcast = 2 },
	} {
		config := calltest.Config()
		config.Video = []string{"copy:" + path}
		change(&config)
		_, err := call.OpenClips(config)
		want.Error(t, err, reason)
	}
}
