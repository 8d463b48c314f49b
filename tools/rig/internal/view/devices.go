package view

import (
	"bufio"
	"fmt"
	"io"
	"slices"
	"time"
)

func nowMS() float64 { return float64(time.Now().UnixMicro()) / 1000 }

// Camera plays a clip over and over in real time, and logs each picture, until a write fails.
// Like a real one it never waits for its reader: a picture that could not be written in its time is skipped.
func Camera(clip Clip, out, log io.Writer) error {
	if _, err := out.Write(clip.header); err != nil {
		return err
	}
	for start, next := time.Now(), time.Duration(0); ; {
		next = max(next, time.Since(start)*FrameRate/time.Second) + 1
		time.Sleep(time.Until(start.Add(next * time.Second / FrameRate)))
		number := int(next) % len(clip.frames)
		if err := (Sighting{atMS: nowMS(), number: number}).writeTo(log); err != nil {
			return err
		}
		if _, err := out.Write(clip.frames[number]); err != nil {
			return err
		}
	}
}

// Screen takes PGMYUV pictures, as ffplay would, and logs each until they end.
func Screen(in io.Reader, log io.Writer) error {
	var buffer []byte
	pictures, sampled := bufio.NewReader(in), 0
	for {
		luma, ok := readPGMYUV(pictures, &buffer)
		if !ok {
			return nil
		}
		s := Sighting{atMS: nowMS(), number: luma.number()}
		if period := int(s.atMS / sampleMS); period != sampled {
			sampled, s.luma = period, luma
		}
		if err := s.writeTo(log); err != nil {
			return err
		}
	}
}

// readPGMYUV reads a picture with one line of comment, as vtpeer writes it. Chroma is its lowest third.
func readPGMYUV(in *bufio.Reader, buffer *[]byte) (luma plane, ok bool) {
	_, _ = in.ReadString('\n') // a failure shows below
	_, _ = in.ReadString('\n')
	var width, height uint16
	if _, err := fmt.Fscanf(in, "%d %d\n255\n", &width, &height); err != nil || width == 0 || height < 3 {
		return plane{}, false
	}
	size := int(width) * int(height)
	*buffer = slices.Grow((*buffer)[:0], size)[:size]
	_, err := io.ReadFull(in, *buffer)
	luma = plane{width: int(width), height: int(height) * 2 / 3}
	luma.pixels = (*buffer)[:luma.width*luma.height]
	return luma, err == nil
}
