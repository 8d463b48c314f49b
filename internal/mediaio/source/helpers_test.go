package source

import (
	"bytes"
	"errors"
	"fmt"
	"image"
	"io"
	"log/slog"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/vtpeer/vtpeer/internal/testutil/logtest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var quiet = slog.New(slog.DiscardHandler)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func writeFile(t *testing.T, name string, content []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	check(t, os.WriteFile(path, content, 0o600))
	return path
}

// skipIfShort leaves a test of formats, which is mostly ffmpeg's start-ups, out of the run under the race detector.
func skipIfShort(t *testing.T) {
	t.Helper()
	if testing.Short() {
		t.Skip("it starts ffmpeg many times")
	}
}

// convert has ffmpeg turn content into another format.
func convert(t *testing.T, content []byte, name string, options ...string) []byte {
	t.Helper()
	skipIfShort(t)
	path := filepath.Join(t.TempDir(), name)
	command := exec.Command("ffmpeg", append(append([]string{"-v", "error", "-i", "-"}, options...), path)...)
	command.Stdin = bytes.NewReader(content)
	if output, err := command.CombinedOutput(); err != nil {
		t.Fatalf("ffmpeg: %v: %s", err, output)
	}
	converted, err := os.ReadFile(path)
	check(t, err)
	return converted
}

// numberedY4M returns flat 16x16 frames, whose numbers frameNumber recovers even after lossy coding.
func numberedY4M(frameRate string, frames int) []byte {
	clip := fmt.Appendf(nil, "YUV4MPEG2 W16 H16 F%s\n", frameRate)
	for number := range frames {
		clip = append(clip, "FRAME\n"...)
		clip = append(clip, bytes.Repeat([]byte{byte(25 + 10*number)}, 16*16)...)
		clip = append(clip, bytes.Repeat([]byte{neutralChroma}, 2*8*8)...)
	}
	return clip
}

func frameNumber(picture *image.YCbCr) int { return (int(picture.Y[0]) - 20) / 10 }

func readFrame(t *testing.T, video Video) (number int, captured time.Time) {
	t.Helper()
	picture, captured, err := video.ReadPicture(t.Context())
	check(t, err)
	return frameNumber(picture), captured
}

func expectFrames(t *testing.T, video Video, numbers ...int) {
	t.Helper()
	for i, want := range numbers {
		if got, _ := readFrame(t, video); got != want {
			t.Fatalf("read %d gave frame %d, want %d", i, got, want)
		}
	}
}

func expectWarnings(t *testing.T, book *logtest.Book, count int) {
	t.Helper()
	if book.Warnings() != count {
		t.Errorf("want %d warnings, got:\n%s", count, book)
	}
}

func expectEqual[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("%s is %v, want %v", what, got, want)
	}
}

func expectEnd(t *testing.T, video Video) {
	t.Helper()
	if _, _, err := video.ReadPicture(t.Context()); !errors.Is(err, io.EOF) {
		t.Fatalf("got %v, want io.EOF", err)
	}
}

func expectError(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("got the error %v, want one with %q", err, part)
		}
	}
}

func openVideo(t *testing.T, name string, log *slog.Logger) Video {
	t.Helper()
	video, err := OpenVideo(name, log)
	check(t, err)
	t.Cleanup(func() { video.Close() })
	return video
}

func openAudio(t *testing.T, name string, log *slog.Logger) Audio {
	t.Helper()
	audio, err := OpenAudio(name, log)
	check(t, err)
	t.Cleanup(func() { audio.Close() })
	return audio
}

func readSamples(t *testing.T, audio Audio, count int) ([]int16, time.Time) {
	t.Helper()
	samples := make([]int16, count)
	captured, err := audio.ReadSamples(t.Context(), samples)
	check(t, err)
	return samples, captured
}

func ramp(count int) []int16 {
	samples := make([]int16, count)
	for i := range samples {
		samples[i] = int16(i + 1)
	}
	return samples
}
