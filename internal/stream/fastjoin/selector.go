package fastjoin

import "github.com/vtpeer/vtpeer/internal/jitter"

// Selector is a viewer's jitter.Selector. It begins a stream at the first key frame of either kind, and after that
// plays one of each join picture and its twin. It finds each Label in a packet's Extra.
// The zero value is ready for use.
type Selector struct {
	// tuning is that of the stream which the decoder holds.
	tuning byte
	// drifting is set from a join picture until a normal key frame.
	drifting bool
	// twinNext is set if the next frame is the twin of a join picture that was played.
	twinNext bool
}

// Needs takes a join picture that has a twin only if the decoder cannot go on without it, or the sender
// says that its drift is large.
func (s *Selector) Needs(first *jitter.Packet, wantsKey bool) bool {
	label, _ := first.Extra.(Label)
	tuned := label.Tuning == s.tuning
	if !first.Key {
		return tuned && !s.twinNext
	}
	return label.Mark&Twinned == 0 || wantsKey || !tuned || s.drifting && label.Mark&Take != 0
}

// OnFrame follows what the decoder holds.
func (s *Selector) OnFrame(first *jitter.Packet, played bool) {
	s.twinNext = false
	if first.Key && played {
		label, _ := first.Extra.(Label)
		s.tuning, s.drifting, s.twinNext = label.Tuning, label.Mark&Join != 0, label.Mark&Twinned != 0
	}
}
