package receiver

import (
	"image"
	"time"

	"github.com/pion/rtcp"

	"github.com/vtpeer/vtpeer/internal/codec/vp8"
	"github.com/vtpeer/vtpeer/internal/jitter"
	"github.com/vtpeer/vtpeer/internal/stream/fastjoin"
)

// sharperInterval is how often a request for a join picture of full size is repeated, in case it was lost.
const sharperInterval = time.Second

// joins is what a video track does after a join picture. Only the playing goroutine uses it.
type joins struct {
	softener fastjoin.Softener
	// enlarged is set while the pictures build on a small one. A sharper one is asked for at askAt.
	enlarged bool
	askAt    time.Duration
}

// followJoins takes each frame before the decoder does, and scales a small join picture up.
func (t *videoTrack) followJoins(frame *jitter.Frame) (err error) {
	j := &t.joins
	if frame.Key {
		label, _ := frame.Extra.(fastjoin.Label)
		j.softener.OnKeyFrame(label)
		j.enlarged, j.askAt = label.IsSmall() && frame.Codec == vp8.Codec, 0
		if j.enlarged && vp8.Codec.Available {
			err = t.enlarge(frame, label.Size)
			j.enlarged = err == nil
		}
	}
	if now := t.now(); j.enlarged && now >= j.askAt {
		j.askAt = now + sharperInterval
		_ = t.connection.WriteRTCP([]rtcp.Packet{&rtcp.PictureLossIndication{MediaSSRC: t.stats.SSRC}}) // it is repeated
		t.mu.Lock()
		defer t.mu.Unlock()
		t.stats.PLICount++
	}
	return err
}

func (t *videoTrack) enlarge(frame *jitter.Frame, size image.Point) (err error) {
	// The encoder that this takes for a moment is as large again as the decoder.
	if err := t.admit(size, 2*size.X*size.Y); err != nil {
		return err
	}
	frame.Size = size
	frame.Data, err = fastjoin.Enlarge(frame.Data, size)
	return err
}
