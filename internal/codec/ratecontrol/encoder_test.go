package ratecontrol_test

import (
	"image"
	"reflect"
	"testing"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/codec/av1"
	"github.com/vtpeer/vtpeer/internal/codec/vp9"
	"github.com/vtpeer/vtpeer/internal/testutil/calltest"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
	"github.com/vtpeer/vtpeer/internal/video/fidelity"
	"github.com/vtpeer/vtpeer/internal/video/picture"
)

// loop codes pictures and decodes them again.
type loop struct {
	*testing.T
	codec   *codec.Codec
	encoder codec.VideoEncoder
	decoder codec.VideoDecoder
	camera  func(frame int) *image.YCbCr
}

// eachCodec tests those that place their slots by Buffers.
func eachCodec(t *testing.T, test func(*loop)) {
	for _, c := range []*codec.Codec{vp9.Codec, av1.Codec} {
		t.Run(c.Name, func(t *testing.T) {
			if !c.Available {
				t.Skip("it needs " + c.Needs)
			}
			l := &loop{t, c, c.Video.NewEncoder(nil), c.Video.NewDecoder(nil), calltest.Camera()}
			defer l.encoder.Close()
			defer l.decoder.Close()
			test(l)
		})
	}
}

func (l *loop) encode(source *image.YCbCr, request codec.VideoRequest) codec.Frame {
	l.Helper()
	frame, err := l.encoder.Encode(source, request)
	want.NoError(l, err)
	want.Equal(l, "whether its header says key frame", l.codec.Frame(frame.Data).Key, frame.Key)
	return frame
}

// decode takes the encoder's last frame, and makes sure that both ends have the same picture.
func (l *loop) decode(frame codec.Frame) *image.YCbCr {
	l.Helper()
	decoded, err := l.decoder.Decode(frame.Data)
	want.NoError(l, err)
	if !reflect.DeepEqual(picture.Copy(nil, decoded), picture.Copy(nil, l.encoder.Decoded())) {
		l.Fatalf("the decoder has drifted by frame %d", frame.Number)
	}
	return decoded
}

func TestFramesFollowTheirAimWithNoKeyFrame(t *testing.T) {
	eachCodec(t, func(l *loop) {
		var shares float64
		for n := range 60 {
			aim := []float64{4000, 1000}[n/10%2]
			frame := l.encode(l.camera(n), codec.VideoRequest{Aim: aim})
			want.Equal(l, "whether it is a key frame", frame.Key, n == 0)
			want.AtLeast(l, "dB", fidelity.Compare(l.camera(n), l.decode(frame)), 28)
			want.AtMost(l, "a frame's share of its aim", float64(len(frame.Data))/aim, 2)
			shares += float64(len(frame.Data)) / aim
		}
		want.Between(l, "their mean share", shares/60, 0.8, 1.1)
	})
}

func TestAFrameKeepsWithinItsLimitsAndCanBeUndone(t *testing.T) {
	eachCodec(t, func(l *loop) {
		var scaler picture.Scaler
		for n := range 30 {
			request := codec.VideoRequest{Aim: 8000, Most: []int{1500, 4000, 9000}[n%3], Key: n == 20}
			frame := l.encode(scaler.Scale(l.camera(n), image.Pt(163, 101)), request)
			want.Between(l, "a frame's bytes", len(frame.Data), 1, request.Most)
			if n%5 == 0 {
				want.NoError(l, l.encoder.Undo())
			} else {
				l.decode(frame)
			}
		}
	})
}

func TestAFrameFromASlotDecodesWhateverCameSince(t *testing.T) {
	eachCodec(t, func(l *loop) {
		for n, step := range []struct {
			from, keep codec.Slot
			reference  int64
			lost       bool
		}{
			{},
			{0, 2, 1, false},
			{0, 0, 2, false},
			{0, 1, 3, true},
			{0, 0, 4, true},
			{2, 1, 2, false},
			{0, 0, 6, false},
			{0, 2, 7, true},
			{1, 2, 6, true},
			{1, 2, 6, false},
			{0, 0, 10, false},
		} {
			frame := l.encode(l.camera(n), codec.VideoRequest{Aim: 3000, From: step.from, Keep: step.keep})
			if n > 0 {
				want.Equal(l, "the reference", frame.References[0], step.reference)
			}
			if !step.lost {
				l.decode(frame)
			}
		}
	})
}

func TestTextStaysSharpWhenItScrollsWhateverTheEffort(t *testing.T) {
	eachCodec(t, func(l *loop) {
		page := calltest.Slide(1)
		var psnr float64
		for n := range 30 {
			if n == 29 {
				copy(page.Y, page.Y[6*page.YStride:])
			}
			psnr = fidelity.Compare(page, l.decode(l.encode(page, codec.VideoRequest{Aim: 2000, Thorough: n/5%2 == 1})))
		}
		want.AtLeast(l, "dB", psnr, 45)
	})
}

func TestUpperLayersCanBeLeftOut(t *testing.T) {
	eachCodec(t, func(l *loop) {
		var bytes [codec.MaxLayers]int
		for n := range 40 {
			frame := l.encode(l.camera(n), codec.VideoRequest{Aim: 2000, Layer: codec.LayerAt(n, 3), Layers: 3})
			bytes[frame.Layer] += len(frame.Data)
			if frame.Layer <= n/8%3 {
				l.decode(frame)
			}
		}
		want.Between(l, "the bytes of a mean frame", (bytes[0]+bytes[1]+bytes[2])/40, 1500, 2200)
		want.Over(l, "the base layer's bytes", bytes[0], bytes[1])
	})
}

func TestAnySizeIsCodedAndANewOneStartsWithAKeyFrame(t *testing.T) {
	eachCodec(t, func(l *loop) {
		for _, size := range []image.Point{{1, 1}, {33, 17}, {1282, 722}} {
			for n := range 2 {
				frame := l.encode(picture.Reuse(nil, size), codec.VideoRequest{Aim: 4000})
				want.Equal(l, "the decoded size", l.decode(frame).Rect.Size(), size)
				want.Equal(l, "the size in its header", l.codec.Frame(frame.Data).Size, size.Mul(1-n))
			}
		}
	})
}

func TestFillerIsExactAndDecodes(t *testing.T) {
	eachCodec(t, func(l *loop) {
		for n, size := range []int{1000, 100, 50_000, 200} {
			filler := l.codec.Video.AppendFiller(nil, size, n == 0)
			want.Len(l, "its bytes", filler, size)
			want.Equal(l, "whether it is a key frame", l.codec.Frame(filler).Key, n == 0)
			decoded, err := l.decoder.Decode(filler)
			want.NoError(l, err)
			want.Equal(l, "its size", decoded.Rect.Size(), image.Pt(16, 16))
		}
	})
}
