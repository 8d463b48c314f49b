package sender_test

import (
	"image"
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/interceptor/recovery"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
	"github.com/vtpeer/vtpeer/internal/video/picture"
	"github.com/vtpeer/vtpeer/sender"
)

// thumbnails is a loop of moving pictures that costs little to code for a long time.
func thumbnails() func(int) *image.YCbCr {
	var loop [20]*image.YCbCr
	for i := range loop {
		loop[i] = new(picture.Scaler).Scale(moving(i), image.Pt(96, 64))
	}
	return func(frame int) *image.YCbCr { return loop[frame%len(loop)] }
}

func TestAutoGoesBackToPlainVideoOnceBurstsHaveStopped(t *testing.T) {
	needsSpeed(t)
	const link = "rate=100M,delay=250ms,queue=4kB,send.outage=400ms@4s/400ms@6s" // it connects within 3 s
	auto := sender.LatticeOptions{Shape: "auto"}
	for name, add := range map[string]func(*testing.T, *line) error{
		"a call": func(_ *testing.T, l *line) error {
			return l.AddVideoWith(paint(thumbnails()), sender.VideoOptions{Lattice: auto})
		},
		"a channel": func(t *testing.T, l *line) error {
			channel, err := sender.NewChannel(paint(thumbnails()), sender.ChannelOptions{Lattice: auto})
			want.NoError(t, err)
			background(t, channel.Run)
			_, err = l.AddViewer(channel)
			return err
		},
	} {
		inBubble(t, name, func(t *testing.T) {
			v := &viewer{line: newLine(t, link, []string{sender.LatticeURI}, recovery.WithBitrates(50e3, 1250e3, 1600e3))}
			want.NoError(t, add(t, v.line))
			v.start(t)
			time.Sleep(6 * time.Second)
			before := v.figures()
			want.Equal(t, "the shape after the bursts", before.Lattice, "2x2")
			time.Sleep(20 * time.Second)
			after := v.figures()
			want.Equal(t, "the shape 20 s later", after.Lattice, "")
			want.Equal(t, "freezes in that time", after.FreezeCount-before.FreezeCount, 0)
			want.AtLeast(t, "frames in that time", after.FramesDecoded-before.FramesDecoded, 590)
		})
	}
}
