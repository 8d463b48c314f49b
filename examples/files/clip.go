package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"os/exec"
	"strings"
	"time"

	"github.com/pion/webrtc/v4/pkg/media/ivfreader"
)

// clip holds the frames of each file, and its mean rate.
type clip struct {
	files     [][][]byte
	bitrates  []int
	frameTime time.Duration
}

func load(paths []string) (*clip, error) {
	read, c := os.ReadFile, &clip{}
	if len(paths) == 0 {
		log.Print("making a clip with ffmpeg")
		read, paths = encodePattern, []string{"-s 320x180 -b:v 300k", "-s 480x270 -b:v 1000k", "-s 640x360 -b:v 2500k"}
	}
	for _, path := range paths {
		file, err := read(path)
		if err != nil {
			return nil, err
		}
		if err := c.add(file); err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
	}
	return c, nil
}

func encodePattern(options string) ([]byte, error) {
	ffmpeg := exec.Command("ffmpeg", strings.Fields("-v error -f lavfi -i testsrc2=s=640x360:r=30:d=4 "+options+
		" -c:v libvpx -deadline realtime -cpu-used 8 -g 15 -qmin 0 -bufsize 300k -f ivf -")...)
	ffmpeg.Stderr = os.Stderr
	return ffmpeg.Output()
}

func (c *clip) add(file []byte) error {
	reader, header, err := ivfreader.NewWith(bytes.NewReader(file))
	if err != nil {
		return fmt.Errorf("not an IVF file: %w", err)
	}
	var frames [][]byte
	var times []uint64
	for {
		frame, frameHeader, err := reader.ParseNextFrame()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return err
		}
		frames, times = append(frames, frame), append(times, frameHeader.Timestamp)
	}
	switch {
	case header.FourCC != "VP80":
		return fmt.Errorf("it holds %s, not VP8", header.FourCC)
	case len(frames) < 2 || !isKeyFrame(frames[0]) || times[len(times)-1] <= times[0]:
		return errors.New("it needs a key frame, and later frames after that")
	case len(c.files) > 0 && len(frames) != len(c.files[0]):
		return fmt.Errorf("it has %d frames, and the first file has %d", len(frames), len(c.files[0]))
	}
	// Pion's reader divides a timestamp by the time base, where it should multiply.
	base := float64(header.TimebaseNumerator) / float64(header.TimebaseDenominator)
	seconds := float64(times[len(times)-1]-times[0]) * base * base / float64(len(frames)-1)
	c.frameTime = max(time.Millisecond, time.Duration(seconds*float64(time.Second)))
	c.files = append(c.files, frames)
	c.bitrates = append(c.bitrates, int(float64(8*len(file))/seconds)/len(frames))
	return nil
}
