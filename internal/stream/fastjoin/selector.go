package fastjoin

import "github.com/vtpeer/vtpeer/internal/jitter"

// Selector is a viewer's jitter.Selector: of a join picture and its twin, it plays one.
// It finds each Mark in a packet's Extra. The zero value is ready for use.
type Selector struct {
	// drifting is set from a join picture until a normal key frame.
	drifting bool
	// twinNext is set if the next frame is the twin of a join picture that was played.
	twinNext bool
}

// Needs takes a join picture only if it has no twin, a key frame is wanted, or the sender says that the drift is large.
func (s *Selector) Needs(first *jitter.Packet, wantsKey bool) bool {
	if !first.Key {
		return !s.twinNext
	}
	mark, _ := first.Extra.(Mark)
	return mark&Twinned == 0 || wantsKey || s.drifting && mark&Take != 0
}

// OnFrame follows what the decoder holds.
func (s *Selector) OnFrame(first *jitter.Packet, played bool) {
	s.twinNext = false
	if first.Key && played {
		mark, _ := first.Extra.(Mark)
		s.drifting, s.twinNext = mark&Join != 0, mark&Twinned != 0
	}
}
