package payload_test

import (
	"testing"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/codec/vp8"
	"github.com/vtpeer/vtpeer/internal/rtp/payload"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

func TestOurVP8LayersEachNeedOnlyTheLastBaseFrame(t *testing.T) {
	const layers, period = 3, 4
	out, in := payload.VP8.NewPacketizer(nil), payload.VP8.NewDepacketizer(nil)
	for number := range 2000 { // past a wrap of the base layer's count
		frame := vp8.Codec.Frame(vp8.AppendFiller(nil, 0, number == 0))
		frame.Layer, frame.Layers = codec.LayerAt(number, layers), layers
		read := depacketize(t, in, out.Packetize(frame, 1, 1000)[0]...)
		want.Equal(t, "the layer", read.Layer, frame.Layer)
		if number > 0 {
			want.Len(t, "references", read.References, 1)
			want.Equal(t, "the reference", int(read.References[0]), (number-1)/period*period)
		}
	}
}
