package record

import (
	"bytes"
	"image"
	"log/slog"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/codec/opus"
	"github.com/vtpeer/vtpeer/internal/codec/vp8"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	ms            = time.Millisecond
	frameInterval = 100 * ms
)

var small, large = image.Pt(33, 17), image.Pt(64, 48)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func expectError(t *testing.T, err error, part string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), part) {
		t.Errorf("got the error %v, want one with %q", err, part)
	}
}

// discard is a file that keeps nothing.
type discard struct{}

func (discard) Write(data []byte) (int, error)            { return len(data), nil }
func (discard) WriteAt(data []byte, _ int64) (int, error) { return len(data), nil }

// call plays a call's part: it gives a recorder all its media, coded and decoded.
type call struct {
	*Recorder
	t    *testing.T
	path string
	log  bytes.Buffer
	vp8  vp8.Encoder
	opus opus.Encoder
}

func newCall(t *testing.T, name string) *call {
	t.Helper()
	c := &call{t: t, path: filepath.Join(t.TempDir(), name)}
	var err error
	c.Recorder, err = Create(c.path, slog.New(slog.NewTextHandler(&c.log, nil)))
	check(t, err)
	t.Cleanup(func() {
		c.Close()
		c.vp8.Close()
		c.opus.Close()
	})
	return c
}

func flatPicture(size image.Point, luma byte) *image.YCbCr {
	padded := image.NewYCbCr(image.Rect(0, 0, size.X+6, size.Y), image.YCbCrSubsampleRatio420)
	for y := range size.Y {
		copy(padded.Y[y*padded.YStride:], bytes.Repeat([]byte{luma}, size.X))
	}
	return padded.SubImage(image.Rectangle{Max: size}).(*image.YCbCr)
}

func (c *call) video(size image.Point, from, to time.Duration) {
	for at := from; at < to; at += frameInterval {
		picture := flatPicture(size, 100)
		frame, err := c.vp8.Encode(picture, codec.VideoRequest{Aim: 1250})
		if err != nil {
			c.t.Error(err)
		}
		c.WriteFrame(frame, at)
		c.WritePicture(picture, at)
	}
}

func (c *call) audio(from, to time.Duration) {
	samples := make([]int16, codec.PacketSamples)
	for i := range samples {
		samples[i] = int16(10000 * math.Sin(2*math.Pi*500*float64(i)/codec.SampleRate))
	}
	for at := from; at < to; at += codec.PacketDuration {
		packet, err := c.opus.Encode(samples, codec.AudioRequest{Rate: 32 * bitrate.Kbps})
		if err != nil {
			c.t.Error(err)
		}
		c.WriteFrame(codec.Frame{Codec: opus.Codec, Data: packet}, at)
		c.WriteSamples(codec.Stereo.Append(nil, samples, codec.Mono), at)
	}
}

func (c *call) content() []byte {
	content, err := os.ReadFile(c.path)
	check(c.t, err)
	return content
}

// run returns a tool's output, and fails the test if the tool complains.
func run(t *testing.T, tool string, arguments ...string) []byte {
	t.Helper()
	var complaints bytes.Buffer
	command := exec.Command(tool, append([]string{"-v", "error"}, arguments...)...)
	command.Stderr = &complaints
	output, err := command.Output()
	if err != nil || complaints.Len() > 0 {
		t.Fatalf("%s: %v: %s", tool, err, &complaints)
	}
	return output
}

// decodedTimes returns when ffprobe plays each frame, for "video" and "audio".
func (c *call) decodedTimes(options ...string) map[string][]time.Duration {
	c.t.Helper()
	times := map[string][]time.Duration{}
	options = append(options, "-show_entries", "frame=media_type,pts_time", "-of", "csv=p=0", c.path)
	output := run(c.t, "ffprobe", options...)
	for line := range strings.FieldsSeq(string(output)) {
		fields := strings.Split(line, ",")
		seconds, err := strconv.ParseFloat(fields[1], 64)
		check(c.t, err)
		times[fields[0]] = append(times[fields[0]], time.Duration(math.Round(seconds*1000))*ms)
	}
	return times
}

func steps(from, to, step time.Duration) (times []time.Duration) {
	for at := from; at < to; at += step {
		times = append(times, at)
	}
	return times
}
