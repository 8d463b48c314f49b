package reference_test

import (
	"image"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/codec/vp8"
	"github.com/vtpeer/vtpeer/internal/testutil/calltest"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
	"github.com/vtpeer/vtpeer/internal/video/picture"
)

func same(a, b *image.YCbCr) bool {
	a, b = picture.Copy(nil, a), picture.Copy(nil, b)
	return slices.Equal(a.Y, b.Y) && slices.Equal(a.Cb, b.Cb) && slices.Equal(a.Cr, b.Cr)
}

func TestADecoderThatMissesFramesShowsWhatOneThatHadThemAllDoes(t *testing.T) {
	const frames = 150
	var encoder vp8.Encoder
	var lossless, lossy vp8.Decoder
	defer encoder.Close()
	defer lossless.Close()
	defer lossy.Close()
	decode := func(decoder *vp8.Decoder, frame codec.Frame) *image.YCbCr {
		decoded, err := decoder.Decode(frame.Data)
		want.NoError(t, err)
		return decoded
	}
	p, camera, random := &path{}, calltest.Camera(), rand.New(rand.NewPCG(1, 2))
	decoded := map[int64]bool{}
	for i := range frames {
		choice := p.choose()
		// Now and then a frame is coded again to fit its buffer, or taken back.
		request := codec.VideoRequest{Aim: 1500, Most: 1000 + random.IntN(3000), From: choice.From, Keep: choice.Keep}
		frame, err := encoder.Encode(camera(i), request)
		want.NoError(t, err)
		if !frame.Key && random.IntN(10) == 0 {
			want.NoError(t, encoder.Undo())
			continue
		}
		whole := decode(&lossless, frame)
		want.True(t, "the decoder has the encoder's picture", same(whole, encoder.Decoded()))
		if i > 10 && random.IntN(15) == 0 {
			p.write(choice, frame.Key, lost)
			continue
		}
		p.write(choice, frame.Key)
		want.True(t, "a recovery frame can be decoded", !choice.Recovers() || decoded[frame.References[0]])
		if frame.Key || decoded[frame.References[0]] {
			decoded[frame.Number] = true
			want.True(t, "the pictures are the same", same(decode(&lossy, frame), whole))
		}
	}
	want.AtLeast(t, "recovery frames", len(p.recoveries), 5)
	want.AtLeast(t, "frames shown", len(decoded), frames/2)
}
