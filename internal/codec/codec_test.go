package codec_test

import (
	"image"
	"math"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/mediaio/source/scene"
	"github.com/vtpeer/vtpeer/internal/video/picture"
)

const interval = time.Second / 30

// loop codes pictures and decodes them again.
type loop struct {
	t       *testing.T
	encoder codec.VP8Encoder
	decoder codec.VP8Decoder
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
	frame, err := l.encoder.Encode(picture, rate, interval, askKey)
	if err != nil {
		l.t.Fatal(err)
	}
	decoded, err := l.decoder.Decode(frame)
	if err != nil || decoded.Rect != picture.Rect {
		l.t.Fatal(decoded, err)
	}
	var squares float64
	for y := range picture.Rect.Dy() {
		for x := range picture.Rect.Dx() {
			difference := float64(picture.Y[y*picture.YStride+x]) - float64(decoded.Y[y*decoded.YStride+x])
			squares += difference * difference
		}
	}
	_, isKey = codec.VP8KeyFrameSize(frame)
	return float64(len(frame)) / rate.Bytes(interval), 10 * math.Log10(255*255*float64(picture.Rect.Dx()*picture.Rect.Dy())/squares), isKey
}

func TestTenRateChangesASecondTakeEffectAtOnceWithNoKeyFrame(t *testing.T) {
	l, painter := newLoop(t), scene.NewPainter()
	var previous float64
	for frame := range 90 {
		rate := []bitrate.Rate{2 * bitrate.Mbps, 400 * bitrate.Kbps}[frame/3%2]
		share, psnr, isKey := l.code(painter.Draw(int64(frame)), rate, frame == 45)
		bytes := share * rate.Bytes(interval)
		if isKey != (frame == 0 || frame == 45) || psnr < 30 {
			t.Fatalf("frame %d: key %v, %.1f dB", frame, isKey, psnr)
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
		if share, _, _ := l.code(picture, bitrate.Mbps, false); share > 3 {
			t.Errorf("frame %d took %.1f times its share", frame, share)
		}
	}
}

func TestAnySizeIsCodedAndANewOneStartsWithAKeyFrame(t *testing.T) {
	l := newLoop(t)
	for _, size := range []image.Point{{1, 1}, {33, 17}, {320, 241}} {
		picture := image.NewYCbCr(image.Rectangle{Max: size}, image.YCbCrSubsampleRatio420)
		for i := range 3 {
			if _, psnr, isKey := l.code(picture, bitrate.Mbps, false); isKey != (i == 0) || psnr < 40 {
				t.Errorf("%v, frame %d: key %v, %.1f dB", size, i, isKey, psnr)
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
		if _, err := new(codec.VP8Encoder).Encode(picture, bitrate.Mbps, interval, false); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	huge := codec.AppendVP8Filler(nil, 100, true)
	copy(huge[6:], []byte{0xff, 0x3f, 0xff, 0x3f})
	if _, err := new(codec.VP8Decoder).Decode(huge); err == nil || !strings.Contains(err.Error(), "16383x16383") {
		t.Errorf("a huge key frame gave %v", err)
	}
}

func TestFillerIsExactAndDecodes(t *testing.T) {
	decoder := &newLoop(t).decoder
	for i, size := range []int{1000, 100, 50_000} {
		frame := codec.AppendVP8Filler(nil, size, i == 0)
		if picture, err := decoder.Decode(frame); err != nil || len(frame) != size || picture.Rect.Dx() != 16 {
			t.Errorf("%d bytes came to %d: %v", size, len(frame), err)
		}
	}
}

func TestAFrameKeepsWithinItsLimitAndCanBeUndone(t *testing.T) {
	l, painter := newLoop(t), scene.NewPainter()
	var scaler picture.Scaler
	for n := range int64(60) {
		// A size that is no multiple of a macroblock, and a limit far under the aim.
		most := []int{1500, 4000, 9000}[n%3]
		frame, err := l.encoder.EncodeWithin(scaler.Scale(painter.Draw(7*n), image.Pt(322, 202)), 8000, most, n == 30)
		if err != nil || len(frame) > most {
			t.Fatalf("frame %d has %d bytes: %v", n, len(frame), err)
		}
		if n%5 == 0 {
			if err := l.encoder.Undo(); err != nil {
				t.Fatal(err)
			}
			continue
		}
		decoded, err := l.decoder.Decode(frame)
		if err != nil || !reflect.DeepEqual(picture.Copy(nil, decoded), picture.Copy(nil, l.encoder.Decoded())) {
			t.Fatalf("the decoder has drifted by frame %d: %v", n, err)
		}
	}
}
