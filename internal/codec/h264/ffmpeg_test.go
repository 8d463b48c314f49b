package h264

import (
	"bytes"
	"os/exec"
	"strings"
	"testing"

	"github.com/vtpeer/vtpeer/internal/codec/nal"
)

// ffmpeg runs it from input to its output. Any complaint fails the test.
func ffmpeg(t testing.TB, input []byte, arguments string) []byte {
	t.Helper()
	var complaints bytes.Buffer
	command := exec.Command("ffmpeg", strings.Fields("-v error "+arguments+" -")...)
	command.Stdin, command.Stderr = bytes.NewReader(input), &complaints
	output, err := command.Output()
	if err != nil || complaints.Len() > 0 {
		t.Fatalf("ffmpeg %s: %v: %s", arguments, err, &complaints)
	}
	return output
}

// ffmpegDecode returns the planes of a stream's pictures, end to end.
func ffmpegDecode(t testing.TB, frames [][]byte) []byte {
	t.Helper()
	return ffmpeg(t, bytes.Join(frames, nil), "-threads 1 -f h264 -i - -fps_mode passthrough -f rawvideo")
}

// x264 returns the frames of a short clip, as ffmpeg and OBS would code it.
func x264(t testing.TB, options string) (frames [][]byte) {
	t.Helper()
	const delimiterUnit = 9
	stream := ffmpeg(t, nil, "-f lavfi -i testsrc2=s=162x122:d=1 -c:v libx264 -aud 1 -g 15 "+options+" -f h264")
	for unit := range nal.Units(stream) {
		if typeOf(unit) == delimiterUnit {
			frames = append(frames, nil)
		}
		frames[len(frames)-1] = nal.Append(frames[len(frames)-1], unit)
	}
	return frames
}
