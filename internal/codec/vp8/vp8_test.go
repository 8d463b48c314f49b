package vp8_test

import (
	"image"
	"math"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/codec/vp8"
	"github.com/vtpeer/vtpeer/internal/mediaio/source/scene"
	"github.com/vtpeer/vtpeer/internal/testutil/calltest"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
	"github.com/vtpeer/vtpeer/internal/video/fidelity"
	"github.com/vtpeer/vtpeer/internal/video/picture"
)

const interval = time.Second / 30

// loop codes pictures and decodes them again.
type loop struct {
	t       *testing.T
	encoder vp8.Encoder
	decoder vp8.Decoder
}

func newLoop(t *testing.T) *loop {
	l := &loop{t: t}
	t.Cleanup(l.encoder.Close)
	t.Cleanup(l.decoder.Close)
	return l
}

// code returns the frame's size as a share of what the rate allows.
func (l *loop) code(picture *image.YCbCr, rate bitrate.Rate, askKey bool) (share, psnr float64, isKey bool) {
	l.t.Helper()
	frame, err := l.encoder.Encode(picture, codec.VideoRequest{Aim: rate.Bytes(interval), Key: askKey})
	if err != nil {
		l.t.Fatal(err)
	}
	decoded := l.decode(frame.Data)
	if decoded.Rect != picture.Rect {
		l.t.Fatalf("%v became %v", picture.Rect, decoded.Rect)
	}
	var squares float64
	for y := range picture.Rect.Dy() {
		for x := range picture.Rect.Dx() {
			difference := float64(picture.Y[y*picture.YStride+x]) - float64(decoded.Y[y*decoded.YStride+x])
			squares += difference * difference
		}
	}
	if frame.Key != vp8.Codec.Frame(frame.Data).Key {
		l.t.Fatal("a frame's header and its description disagree on whether it is a key frame")
	}
	pixels := float64(picture.Rect.Dx() * picture.Rect.Dy())
	return float64(len(frame.Data)) / rate.Bytes(interval), 10 * math.Log10(255*255*pixels/squares), frame.Key
}

func (l *loop) decode(frame []byte) *image.YCbCr {
	l.t.Helper()
	decoded, err := l.decoder.Decode(frame)
	if err != nil {
		l.t.Fatal(err)
	}
	return decoded
}

func TestTenRateChangesASecondTakeEffectAtOnceWithNoKeyFrame(t *testing.T) {
	l, painter := newLoop(t), scene.NewPainter()
	var previous float64
	for frame := range 90 {
		rate := []bitrate.Rate{2 * bitrate.Mbps, 400 * bitrate.Kbps}[frame/3%2]
		share, psnr, isKey := l.code(painter.Draw(int64(frame)), rate, frame == 45)
		bytes := share * rate.Bytes(interval)
		if isKey != (frame%45 == 0) {
			t.Fatalf("frame %d: key is %v", frame, isKey)
		}
		if psnr < 30 {
			t.Fatalf("frame %d has %.1f dB", frame, psnr)
		}
		if changed := frame%3 == 0 && frame > 6 && !isKey; changed && (rate > bitrate.Mbps) != (bytes > previous) {
			t.Errorf("frame %d took %.0f bytes after %.0f, at a new rate of %v", frame, bytes, previous, rate)
		}
		previous = bytes
	}
}

func TestASceneCutStaysNearItsSize(t *testing.T) {
	l, painter := newLoop(t), scene.NewPainter()
	for frame := range int64(60) {
		picture := painter.Draw(frame)
		for i := 0; frame >= 30 && i < len(picture.Y)/2; i++ {
			j := len(picture.Y) - 1 - i
			picture.Y[i], picture.Y[j] = picture.Y[j], picture.Y[i]
		}
		if share, _, _ := l.code(picture, bitrate.Mbps, false); share > 2 {
			t.Errorf("frame %d took %.1f times its share", frame, share)
		}
	}
}

func TestFramesStayEvenThoughTheMotionIsNot(t *testing.T) {
	l, camera := newLoop(t), calltest.Camera()
	for frame := range 60 {
		share, _, _ := l.code(camera(frame-frame%7/5), 500*bitrate.Kbps, false) // it stalls, and then jumps
		if frame > 0 && share > 1.35 {
			t.Errorf("frame %d took %.2f times its share", frame, share)
		}
	}
}

func TestAStillSharpensAndStaysSharpWhenItScrolls(t *testing.T) {
	l, page := newLoop(t), calltest.Slide(1)
	var psnr float64
	for range 45 {
		_, psnr, _ = l.code(page, 200*bitrate.Kbps, false)
	}
	want.AtLeast(t, "dB of the still", psnr, 48)
	copy(page.Y, page.Y[6*page.YStride:])
	_, psnr, _ = l.code(page, 200*bitrate.Kbps, false)
	want.AtLeast(t, "dB once it has moved", psnr, 45)
}

func TestAThoroughEncoderMakesABetterPictureOfTheSameBytes(t *testing.T) {
	code := func(thorough bool) (psnr float64) {
		l, camera := newLoop(t), calltest.Camera()
		var meter fidelity.Meter
		for frame := range 40 {
			source := camera(frame)
			_, err := l.encoder.Encode(source, codec.VideoRequest{Aim: 1000, Thorough: thorough})
			want.NoError(t, err)
			meter.Add(source, l.encoder.Decoded())
		}
		return meter.PSNR()
	}
	want.AtLeast(t, "dB gained", code(true)-code(false), 0.1)
}

func TestAnySizeIsCodedAndANewOneStartsWithAKeyFrame(t *testing.T) {
	l := newLoop(t)
	for _, size := range []image.Point{{1, 1}, {33, 17}, {320, 241}} {
		picture := image.NewYCbCr(image.Rectangle{Max: size}, image.YCbCrSubsampleRatio420)
		for i := range 3 {
			_, psnr, isKey := l.code(picture, bitrate.Mbps, false)
			if isKey != (i == 0) {
				t.Errorf("%v, frame %d: key is %v", size, i, isKey)
			}
			if psnr < 40 {
				t.Errorf("%v, frame %d has %.1f dB", size, i, psnr)
			}
		}
	}
}

func TestBadPicturesAreNamed(t *testing.T) {
	short := image.NewYCbCr(image.Rect(0, 0, 64, 64), image.YCbCrSubsampleRatio420)
	short.Cr = short.Cr[:10]
	for want, picture := range map[string]*image.YCbCr{
		"too short": short, "4:2:0": image.NewYCbCr(short.Rect, image.YCbCrSubsampleRatio444), "0x0": {},
	} {
		_, err := new(vp8.Encoder).Encode(picture, codec.VideoRequest{Aim: 1000})
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	huge := vp8.AppendFiller(nil, 100, true)
	copy(huge[6:], []byte{0xff, 0x3f, 0xff, 0x3f})
	if _, err := new(vp8.Decoder).Decode(huge); err == nil || !strings.Contains(err.Error(), "16383x16383") {
		t.Errorf("a huge key frame gave %v", err)
	}
}

func TestFillerIsExactAndDecodes(t *testing.T) {
	l := newLoop(t)
	for i, size := range []int{1000, 100, 50_000} {
		frame := vp8.AppendFiller(nil, size, i == 0)
		if len(frame) != size {
			t.Errorf("%d bytes came to %d", size, len(frame))
		}
		if got := l.decode(frame).Rect.Size(); got != image.Pt(16, 16) {
			t.Errorf("the picture is %v", got)
		}
	}
}

func TestAFrameKeepsWithinItsLimitAndCanBeUndone(t *testing.T) {
	l, painter := newLoop(t), scene.NewPainter()
	var scaler picture.Scaler
	var last int64
	for n := range int64(60) {
		// A size that is no multiple of a macroblock, and a limit far under the aim.
		request := codec.VideoRequest{Aim: 8000, Most: []int{1500, 4000, 9000}[n%3], Key: n == 30}
		frame, err := l.encoder.Encode(scaler.Scale(painter.Draw(7*n), image.Pt(322, 202)), request)
		if err != nil {
			t.Fatal(err)
		}
		if size := len(frame.Data); size > request.Most {
			t.Fatalf("frame %d has %d bytes", n, size)
		}
		if n%5 == 0 {
			if err := l.encoder.Undo(); err != nil {
				t.Fatal(err)
			}
			continue
		}
		if !reflect.DeepEqual(picture.Copy(nil, l.decode(frame.Data)), picture.Copy(nil, l.encoder.Decoded())) {
			t.Fatalf("the decoder has drifted by frame %d", n)
		}
		if !frame.Key && !reflect.DeepEqual(frame.References, []int64{last}) {
			t.Fatalf("the frame after number %d refers to %v", last, frame.References)
		}
		last = frame.Number
	}
}
