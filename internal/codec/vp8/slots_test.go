package vp8_test

import (
	"testing"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/mediaio/source/scene"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

func TestAFrameNamesTheOneInItsSlotAndAnUndoneOneLeavesNone(t *testing.T) {
	l, painter := newLoop(t), scene.NewPainter()
	encode := func(from, keep codec.Slot) (codec.Frame, error) {
		return l.encoder.Encode(painter.Draw(0), codec.VideoRequest{Aim: 3000, From: from, Keep: keep})
	}
	for _, c := range []struct {
		from, keep codec.Slot
		reference  int64
	}{{0, 0, 0}, {0, 2, 1}, {0, 0, 2}, {1, 0, 1}, {2, 1, 2}, {0, 2, 5}} {
		frame, err := encode(c.from, c.keep)
		want.NoError(t, err)
		if !frame.Key {
			want.Equal(t, "the reference", frame.References[0], c.reference)
		}
	}
	want.NoError(t, l.encoder.Undo())
	_, err := encode(2, 0)
	want.Error(t, err, "slot 2 holds no frame")
	_, err = encode(1, 1)
	want.Error(t, err, "cannot be kept in slot 1")
	_, err = encode(3, 0)
	want.Error(t, err, "slots 0 to 2")
}
