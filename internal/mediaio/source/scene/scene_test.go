package scene

import (
	"bytes"
	"image"
	"slices"
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/codec/vp8"
)

func planes(p *image.YCbCr) []byte { return slices.Concat(p.Y, p.Cb, p.Cr) }

func TestAFrameDependsOnItsNumberAlone(t *testing.T) {
	used := NewPainter()
	for _, frame := range []int64{0, 1, 333, lap - 1, 1 << 33} {
		// A gap between layers would let this, or an earlier frame, show through.
		fresh := NewPainter()
		copy(fresh.picture.Y, bytes.Repeat([]byte{0xff}, Width*Height))
		picture := fresh.Draw(frame)
		if !bytes.Equal(planes(picture), planes(used.Draw(frame))) {
			t.Errorf("frame %d depends on what was drawn before", frame)
		}
		if low, high := slices.Min(picture.Y), slices.Max(picture.Y); low < 16 || high > 235 {
			t.Errorf("frame %d has luma from %d to %d", frame, low, high)
		}
	}
}

func TestClockCountsTenths(t *testing.T) {
	for frame, want := range map[int64]string{0: "0:00:00.0", 29: "0:00:00.9", 3723*FrameRate + 12: "1:02:03.4"} {
		if got := clockText(frame); got != want {
			t.Errorf("frame %d shows %s, want %s", frame, got, want)
		}
	}
}

func TestEncoderMeetsLowAndHighTargets(t *testing.T) {
	const settling, measured = FrameRate / 2, FrameRate
	for _, target := range []bitrate.Rate{100 * bitrate.Kbps, 3 * bitrate.Mbps, 8 * bitrate.Mbps} {
		var encoder vp8.Encoder
		painter, size := NewPainter(), 0
		for frame := range int64(settling + measured) {
			request := codec.VideoRequest{Aim: target.Bytes(time.Second / FrameRate)}
			coded, err := encoder.Encode(painter.Draw(frame), request)
			if err != nil {
				t.Fatal(err)
			}
			if frame >= settling {
				size += len(coded.Data)
			}
		}
		encoder.Close()
		if got := bitrate.Of(size, measured*time.Second/FrameRate); got < target.Times(0.8) || got > target.Times(1.2) {
			t.Errorf("a target of %v gave %v", target, got)
		}
	}
}

func BenchmarkDraw(b *testing.B) {
	painter := NewPainter()
	for frame := int64(0); b.Loop(); frame++ {
		painter.Draw(frame)
	}
}
