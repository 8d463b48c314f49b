package sender

import (
	"errors"
	"fmt"
	"image"
	"sync/atomic"
	"time"

	"github.com/pion/rtcp"

	"github.com/vtpeer/vtpeer/internal/budget"
	"github.com/vtpeer/vtpeer/internal/codec/vp8"
	"github.com/vtpeer/vtpeer/internal/stream/lattice"
	"github.com/vtpeer/vtpeer/internal/video/adapt"
)

// LatticeURI is the RTP header extension that lattice mode needs. Register it for video at both ends.
const LatticeURI = lattice.URI

// LatticeOptions split each picture into small ones that are sent at different times, so that a burst of
// loss costs sharpness and not frames. A peer that did not negotiate LatticeURI gets plain VP8.
type LatticeOptions struct {
	// Shape is "2x2" or "2x1". Without one, lattice mode is off.
	Shape string
	// Segment is the frames that each lattice sends in a row, or else Burst is the longest loss to
	// survive. The default is one frame. The last lattice waits three segments in 2x2, and one in 2x1, up to 800 ms.
	Segment int
	Burst   time.Duration
	// Prefilter blurs each picture before it is split, so that a lone lattice does not alias.
	Prefilter bool
	// Protect refreshes the lattice that is sent last twice as often, and the others less.
	Protect bool
}

func (o LatticeOptions) config() (config lattice.Config, err error) {
	config = lattice.Config{Segment: o.Segment, Burst: o.Burst, Prefilter: o.Prefilter, Protect: o.Protect}
	switch {
	case o == LatticeOptions{}:
		return config, nil
	case o.Segment < 0 || o.Burst < 0 || o.Burst > lattice.MaxShift:
		err = fmt.Errorf("a lattice's segment cannot be negative, and its burst must be from 0 to %v", lattice.MaxShift)
	case o.Segment > 0 && o.Burst > 0:
		err = errors.New("a lattice takes a segment or a burst, and not both")
	default:
		config.Shape, err = lattice.ParseShape(o.Shape)
	}
	return config, err
}

// suit reports whether a track with these options is split on some terms.
func (o LatticeOptions) suit(terms *terms) bool {
	return o.Shape != "" && terms.has(LatticeURI) && terms.codec.Codec == vp8.Codec
}

// coders returns a maker of coders, which falls back on another where the terms do not suit.
func (o LatticeOptions) coders(t *videoTrack, otherwise func(*terms) coder) func(*terms) coder {
	return func(terms *terms) coder {
		if !o.suit(terms) {
			return otherwise(terms)
		}
		c := &latticeCoder{track: t, options: o}
		c.encoder.Config, _ = o.config() // it has been checked
		t.feedback.onOther(c.onRTCP)
		return c
	}
}

// latticeCoder stamps packets with the time at which they leave the order, so that nothing takes the shift for a queue.
type latticeCoder struct {
	track   *videoTrack
	options LatticeOptions
	encoder lattice.Encoder
	// held is the receiver's latest word, until the encoder has it.
	held   atomic.Pointer[lattice.Feedback]
	latest time.Time
}

func (c *latticeCoder) onRTCP(packet rtcp.Packet) {
	if held, ok := lattice.ParseFeedback(packet, c.track.ssrc); ok {
		c.held.Store(&held)
	}
}

func (c *latticeCoder) suits(terms *terms) bool { return c.options.suit(terms) }

func (c *latticeCoder) send(in input, interval time.Duration) (result adapt.Encoded, coded bool, err error) {
	t, keyFrame := c.track, c.track.feedback.keyIsDue()
	if held := c.held.Swap(nil); held != nil {
		c.encoder.OnFeedback(*held)
	}
	if keyFrame {
		c.encoder.Restart()
	}
	if t.control.fades != nil {
		t.control.fades.TolerateFades(c.encoder.Survives(interval))
	}
	planned := t.plan(in, interval, keyFrame)
	allowed := budget.For(planned, budget.Advisory{Buffer: t.share}) // lattices cannot be taken back
	if allowed.Skip {
		t.stats.onSkip() // it still has its place in the order
	}
	began := time.Now()
	due, bytes, err := c.encoder.Encode(in.picture, in.captured.Sub(t.epoch), interval, allowed.Aim)
	if err != nil {
		return result, false, err
	}
	c.latest = in.captured
	result = adapt.Encoded{Rate: planned.Rate, Bytes: bytes, Took: time.Since(began)}
	if bytes > 0 {
		result.Quality = c.encoder.Quality()
		allowed.Spend(bytes, result.Quality)
		t.out.count(in.picture.Rect.Size(), c.encoder.Restarted())
		t.stats.update(func(s *TrackStats) { s.Lattice = c.encoder.Shape.String() })
	}
	return result, bytes > 0, c.write(due)
}

func (c *latticeCoder) write(pictures []lattice.Coded) error {
	for _, p := range pictures {
		// Together they make a train that measures the link, so none needs splitting for that.
		side := mark{lattice.URI, p.Append(nil), lattice.Continued}
		if err := c.track.out.writePackets(vp8.Codec.Frame(p.Data), 1, c.latest, side); err != nil {
			return err
		}
	}
	return c.track.out.writeParities(c.latest)
}

func (c *latticeCoder) decoded() *image.YCbCr { return c.encoder.Decoded() }

func (c *latticeCoder) close() {
	_ = c.write(c.encoder.Flush(c.latest.Sub(c.track.epoch))) // the track is ending anyway
	c.encoder.Close()
}
