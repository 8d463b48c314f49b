package fidelity_test

import (
	"image"
	"math"
	"testing"
	"time"

	"github.com/pion/rtcp"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/codec/vp8"
	"github.com/vtpeer/vtpeer/internal/mediaio/source/scene"
	"github.com/vtpeer/vtpeer/internal/video/fidelity"
	"github.com/vtpeer/vtpeer/internal/video/picture"
)

const interval = time.Second / 30

func TestTheEncodersOwnViewGivesThePSNRThatADecoderSees(t *testing.T) {
	var encoder vp8.Encoder
	var decoder vp8.Decoder
	defer encoder.Close()
	defer decoder.Close()
	var meter fidelity.Meter
	var squares, pixels float64
	painter := scene.NewPainter()
	for n := range int64(20) {
		source := painter.Draw(n)
		frame, err := encoder.Encode(source, codec.VideoRequest{Aim: (500 * bitrate.Kbps).Bytes(interval)})
		if err != nil {
			t.Fatal(err)
		}
		meter.Add(source, encoder.Decoded())
		decoded, _ := decoder.Decode(frame.Data)
		for y := range source.Rect.Dy() {
			for x := range source.Rect.Dx() {
				difference := float64(source.Y[y*source.YStride+x]) - float64(decoded.Y[y*decoded.YStride+x])
				squares, pixels = squares+difference*difference, pixels+1
			}
		}
	}
	if exact := 10 * math.Log10(255*255*pixels/squares); math.Abs(meter.PSNR()-exact) > 0.3 {
		t.Errorf("measured %.2f dB, against %.2f over all pixels", meter.PSNR(), exact)
	}
}

func TestAnEchoIsFoundByItsContent(t *testing.T) {
	near, far := scene.NewPainter(), scene.NewPainter()
	var scaler picture.Scaler
	var turner picture.Turner
	moving, still := func(n int64) int64 { return n }, func(int64) int64 { return 0 }
	smaller := func(n int64) *image.YCbCr { return scaler.Scale(far.Draw(n-9), image.Pt(480, 360)) }
	for name, c := range map[string]struct {
		sent   func(n int64) int64
		answer func(n int64) *image.YCbCr
		delay  time.Duration
		found  bool
	}{
		"smaller":       {moving, smaller, 9 * interval, true},
		"still":         {still, func(int64) *image.YCbCr { return far.Draw(0) }, 0, true},
		"another video": {moving, func(n int64) *image.YCbCr { return turner.Turn(far.Draw(n), 2) }, 0, false},
	} {
		var echo fidelity.Echo
		for n := range int64(60) {
			now := time.Unix(0, 0).Add(time.Duration(n) * interval)
			echo.OnSent(near.Draw(c.sent(n)), now)
			if n >= 9 {
				echo.OnShown(c.answer(n), now)
			}
		}
		psnr, delay := echo.Result()
		if (psnr > 25) != c.found {
			t.Errorf("%s: %.1f dB", name, psnr)
		}
		if delay != c.delay {
			t.Errorf("%s: a delay of %v", name, delay)
		}
	}
}

func FuzzAnnounced(f *testing.F) {
	seed, _ := fidelity.Announce(7, 41.25).Marshal()
	if packets, _ := rtcp.Unmarshal(seed); len(packets) != 1 {
		f.Fatal("the packet does not parse")
	} else if psnr, _ := fidelity.Announced(packets[0], 7); psnr != 41.25 {
		f.Fatalf("read %v", psnr)
	}
	f.Add(seed)
	f.Fuzz(func(t *testing.T, raw []byte) {
		packets, _ := rtcp.Unmarshal(raw)
		for _, packet := range packets {
			if psnr, _ := fidelity.Announced(packet, 7); psnr < 0 || psnr > 99 {
				t.Fatalf("read %v", psnr)
			}
		}
	})
}
