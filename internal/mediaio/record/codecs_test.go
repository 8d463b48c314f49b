package record

import (
	"fmt"
	"image"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/codec/registry"
	"github.com/vtpeer/vtpeer/internal/mediaio/analyze"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

const clipInterval, clipLength = 40 * ms, 800 * ms

// encoders has ffmpeg's options for each codec. They make pyramids of B-frames where there are any.
var encoders = map[string]string{
	"VP8":  "libvpx",
	"VP9":  "libvpx-vp9 -deadline realtime",
	"AV1":  "libaom-av1 -usage realtime -cpu-used 8",
	"H264": "libx264 -x264-params bframes=3:b-adapt=0",
	"H265": "libx265 -x265-params bframes=3:b-adapt=0:log-level=error",
}

// foreignClip returns frames from another encoder than ours, in decoding order.
func foreignClip(t *testing.T, c *codec.Codec, size image.Point, from time.Duration) (frames []arrival) {
	t.Helper()
	data := filepath.Join(t.TempDir(), "frames")
	source := fmt.Sprintf("testsrc2=s=%dx%d:r=%d:d=%g", size.X, size.Y, time.Second/clipInterval, clipLength.Seconds())
	list := run(t, "ffmpeg", slices.Concat([]string{"-f", "lavfi", "-i", source, "-map", "0", "-c:v"},
		strings.Fields(encoders[c.Name]), []string{"-f", "tee", "[f=rawvideo]" + data + "|[f=framecrc]pipe:1"})...)
	rest, err := os.ReadFile(data)
	check(t, err)
	for line := range strings.Lines(string(list)) {
		var stream, decoded, shown, duration, bytes int
		if _, err := fmt.Sscanf(line, "%d, %d, %d, %d, %d,", &stream, &decoded, &shown, &duration, &bytes); err == nil {
			at, arrives := time.Duration(shown)*clipInterval, time.Duration(len(frames))*clipInterval
			frames, rest = append(frames, arrival{c.Frame(rest[:bytes]), from + at, from + arrives}), rest[bytes:]
		}
	}
	return frames
}

// shown returns the time and the width of each picture that a whole decoding gives.
func shown(t *testing.T, path string) (pictures []string) {
	t.Helper()
	entries := []string{"-select_streams", "v", "-show_entries", "frame=pts_time,width", "-of", "csv=p=0", path}
	for line := range strings.Lines(string(run(t, "ffprobe", entries...))) {
		if fields := strings.Split(strings.TrimSpace(line), ","); len(fields) >= 2 {
			pictures = append(pictures, fields[0]+" "+fields[1])
		}
	}
	return pictures
}

func TestEveryCodecDecodesInTimeThroughAChangeOfSize(t *testing.T) {
	skipIfShort(t)
	sizes := []image.Point{{64, 64}, {96, 80}}
	var wanted []string
	for _, at := range steps(0, 2*clipLength, clipInterval) {
		wanted = append(wanted, fmt.Sprintf("%f %d", at.Seconds(), sizes[at/clipLength].X))
	}
	for _, entry := range registry.Of(webrtc.RTPCodecTypeVideo) {
		t.Run(entry.Name, func(t *testing.T) {
			t.Parallel()
			video := append(foreignClip(t, entry.Codec, sizes[0], 0), foreignClip(t, entry.Codec, sizes[1], clipLength)...)
			want.Equal(t, "whether it has B-frames", !slices.IsSorted(timesOf(video)), entry.Video.Storage.Reorders)
			for _, name := range []string{"a.mkv", "a.mp4"} {
				c := newCall(t, name)
				c.receive(video, speech(0, 2*clipLength, 70*ms))
				check(t, c.Close())
				want.Equal(t, name, strings.Join(shown(t, c.path), ", "), strings.Join(wanted, ", "))
				result := analyzed(t, c.path, false)
				want.Equal(t, name+": frames analyzed", result.Frames, len(video))
				want.Equal(t, name+": frames in the header's buckets", result.Header.Frames, len(video))
				want.AtMost(t, name+": what those overstate", result.Header.Buckets[0].BufferBits-result.Buckets[0].BufferBits, 1)
			}
			if entry.Video.Storage.Reorders {
				stallOften(t, video)
			}
		})
	}
}

// analyzed also wants the header's buckets to hold.
func analyzed(t *testing.T, path string, mayBeCut bool) *analyze.Result {
	t.Helper()
	video, fault, err := analyze.Read(t.Context(), path)
	check(t, err)
	if !mayBeCut {
		check(t, fault)
	}
	result := analyze.New(path, video.Sizes(), 4)
	result.CheckHeader(video.Buckets)
	if result.Header == nil {
		t.Fatalf("%s has no buckets in its header", path)
	}
	want.Equal(t, "the fault in the buckets of "+path, result.Header.Fault, "")
	return result
}

// stallOften checks the times in an MP4 whose frames were often written before the B-frames around them had come.
func stallOften(t *testing.T, video []arrival) {
	c := newCall(t, "a.mp4")
	for i, frame := range video {
		c.WriteFrame(frame.Frame, frame.at)
		if i > 8 && i%3 == 0 {
			c.write(c.format.(holdingFormat).release)
		}
	}
	check(t, c.Close())
	sent := slices.Sorted(slices.Values(timesOf(video)))
	want.Equal(t, "the times after stalls", fmt.Sprint(c.decodedTimes()["video"]), fmt.Sprint(sent))
}

// TestAKilledRecordingDecodes runs this test again as a child that records as fast as it can.
func TestAKilledRecordingDecodes(t *testing.T) {
	const variable, mark = "VTPEER_TEST_RECORD", 3 * time.Second
	if path := os.Getenv(variable); path != "" {
		recordForEver(t, path, mark)
	}
	skipIfShort(t)
	for _, name := range []string{"a.webm", "a.mkv", "a.mp4"} {
		path := filepath.Join(t.TempDir(), name)
		child := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$", "-test.timeout=1m")
		child.Env = append(os.Environ(), variable+"="+path)
		output, err := child.StdoutPipe()
		check(t, err)
		check(t, child.Start())
		_, err = output.Read(make([]byte, 1))
		check(t, err)
		check(t, child.Process.Kill())
		want.Error(t, child.Wait(), "killed")
		played := (&call{t: t, path: path}).decodedTimes()
		for _, track := range []string{"video", "audio"} {
			want.AtLeast(t, name+": the end of the "+track, slices.Max(played[track]), mark-2*fragmentLength)
		}
		result := analyzed(t, path, true)
		want.Between(t, name+": frames in the header's buckets", result.Header.Frames, 10, result.Frames)
	}
}

// recordForEver prints a line once it has got to a mark.
func recordForEver(t *testing.T, path string, mark time.Duration) {
	recorder, err := Create(path, nil)
	check(t, err)
	c := &call{t: t, Recorder: recorder}
	for at := time.Duration(0); ; at += frameInterval {
		if at == mark {
			fmt.Println()
		}
		c.video(large, at, at+frameInterval)
		c.audio(at, at+frameInterval)
	}
}
