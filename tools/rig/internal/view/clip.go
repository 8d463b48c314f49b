// Package view scores a call by what its viewer sees. Every picture of a clip carries
// its number, so any sender and any receiver can be timed alike. docs/rig.md defines the figures.
package view

import (
	"bytes"
	"fmt"
)

// FrameRate is that of every clip.
const FrameRate = 30

const frameHeader = "FRAME\n"

// Clip is a 4:2:0 Y4M file.
type Clip struct {
	Width, Height int

	header []byte
	// frames still have their headers.
	frames [][]byte
}

// ParseClip reads a clip as ffmpeg writes it. The clip shares the data's memory.
func ParseClip(data []byte) (Clip, error) {
	line, body, _ := bytes.Cut(data, []byte("\n"))
	c := Clip{header: data[:len(data)-len(body)]}
	_, err := fmt.Sscanf(string(line), "YUV4MPEG2 W%d H%d", &c.Width, &c.Height)
	if err != nil || min(c.Width, c.Height) < 2*stampColumns || c.Width%2+c.Height%2 > 0 {
		return Clip{}, fmt.Errorf("the clip must be Y4M with even sides of at least %d", 2*stampColumns)
	}
	for size := len(frameHeader) + c.Width*c.Height*3/2; len(body) >= size; body = body[size:] {
		c.frames = append(c.frames, body[:size])
	}
	if len(c.frames) == 0 || len(c.frames) > MaxFrames {
		return Clip{}, fmt.Errorf("the clip must have 1 to %d pictures", MaxFrames)
	}
	return c, nil
}

// Stamp writes each picture's number on it.
func (c Clip) Stamp() {
	for number := range c.frames {
		c.luma(number).stamp(number)
	}
}

func (c Clip) luma(number int) plane {
	return plane{c.frames[number][len(frameHeader):], c.Width, c.Height}
}
