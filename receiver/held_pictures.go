package receiver

import (
	"image"

	"github.com/vtpeer/vtpeer/internal/jitter"
	"github.com/vtpeer/vtpeer/internal/video/picture"
)

// heldPicture is one that was decoded before its time, for the sake of B-frames.
type heldPicture struct {
	// counts is set if it counts as shown when its time comes. picture is nil if the sink gets none.
	counts  bool
	picture *image.YCbCr
}

// hold takes what became of any frame.
func (t *videoTrack) hold(frame jitter.Frame, decoded *image.YCbCr) {
	place, early := frame.Extra.(jitter.Hold)
	if !early {
		return
	}
	held := heldPicture{counts: decoded != nil || t.decoder.idle}
	if decoded != nil && t.sink.OnPicture != nil {
		held.picture = picture.Copy(t.held[place].picture, decoded)
	}
	t.held[place] = held
}

func (t *videoTrack) showHeld(frame jitter.Frame, place jitter.Unhold) {
	held := t.held[place]
	if !held.counts || frame.Superseded {
		return
	}
	t.mu.Lock()
	t.countShown(frame)
	t.mu.Unlock()
	if held.picture != nil {
		t.sink.OnPicture(held.picture, t.epoch.Add(frame.Captured))
	}
}
