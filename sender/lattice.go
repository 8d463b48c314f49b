package sender

import (
	"cmp"
	"errors"
	"fmt"
	"image"
	"sync"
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
	// Shape is "2x2" or "2x1". Without one, lattice mode is off. "auto" is 2x2 while bursts of loss would freeze
	// plain video, in segments that fit them. It needs per-packet feedback, and a controller that reads it.
	Shape string
	// Segment is the frames that each lattice sends in a row, or else Burst is the longest loss to
	// survive. The default is one frame. The last lattice waits three segments in 2x2, and one in 2x1, up to 800 ms.
	Segment int
	Burst   time.Duration
	// Prefilter blurs each picture before it is split, so that a lone lattice does not alias.
	Prefilter bool
	// Protect refreshes the lattice that is sent last twice as often, and the others less.
	Protect bool
	// Independent begins every segment with a key frame, so that it decodes by itself. Short ones then cost much.
	Independent bool
}

func (o LatticeOptions) config() (config lattice.Config, err error) {
	config = lattice.Config{
		Segment: o.Segment, Burst: o.Burst, Prefilter: o.Prefilter, Protect: o.Protect, Independent: o.Independent,
	}
	switch {
	case o == LatticeOptions{}:
		return config, nil
	case o.Segment < 0 || o.Burst < 0 || o.Burst > lattice.MaxShift:
		err = fmt.Errorf("a lattice's segment cannot be negative, and its burst must be from 0 to %v", lattice.MaxShift)
	case o.Segment > 0 && o.Burst > 0:
		err = errors.New("a lattice takes a segment or a burst, and not both")
	case o.Shape == lattice.Auto:
		config.Shape = lattice.TwoByTwo
	default:
		config.Shape, err = lattice.ParseShape(o.Shape)
	}
	return config, err
}

// suit reports whether a track with these options is split on some terms.
func (o LatticeOptions) suit(terms *terms) bool {
	return o.Shape != "" && terms.has(LatticeURI) && terms.codec.Codec == vp8.Codec
}

// latticePeer is what a track hears from its peer that bears on lattices. It is safe for concurrent use.
type latticePeer struct {
	track *track

	mu      sync.Mutex
	trigger lattice.Trigger
	// held is the receiver's latest word, until the encoder has it.
	held *lattice.Feedback
	// used is set once lattices have been chosen. After that, only a peer that followsModes can do without.
	used, followsModes bool
}

func newLatticePeer(t *track) *latticePeer {
	p := &latticePeer{track: t}
	t.feedback.onOther(p.onRTCP)
	t.fates.watch(p.onFate)
	return p
}

func (p *latticePeer) onRTCP(packet rtcp.Packet) {
	if held, ok := lattice.ParseFeedback(packet, p.track.ssrc); ok {
		p.mu.Lock()
		defer p.mu.Unlock()
		p.held, p.followsModes = &held, lattice.FollowsModes(packet, p.track.ssrc)
	}
}

func (p *latticePeer) onFate(f fate) {
	if !f.resent {
		p.mu.Lock()
		defer p.mu.Unlock()
		p.trigger.OnPacket(f.heardAt, f.sentAt, f.arrived)
	}
}

func (p *latticePeer) takeFeedback() (held *lattice.Feedback) {
	p.mu.Lock()
	defer p.mu.Unlock()
	held, p.held = p.held, nil
	return held
}

// choose reports whether to send lattices now, and the burst that they should survive.
func (p *latticePeer) choose(o LatticeOptions, terms *terms) (burst time.Duration, chosen bool) {
	if o.Shape != lattice.Auto || !o.suit(terms) {
		return o.Burst, o.suit(terms)
	}
	rtt := p.track.feedback.pathNow().RTT()
	p.mu.Lock()
	defer p.mu.Unlock()
	burst, chosen = p.trigger.Decide(p.track.now(), rtt)
	chosen = chosen || p.used && !p.followsModes
	p.used = p.used || chosen
	return cmp.Or(o.Burst, burst), chosen
}

// coders returns a maker of coders, which falls back on another while the terms or the path do not suit.
func (o LatticeOptions) coders(t *videoTrack, otherwise func(*terms) coder) func(*terms) coder {
	c := &latticeCoder{track: t, options: o, peer: newLatticePeer(t.track)}
	c.encoder.Config, _ = o.config() // it has been checked
	return func(terms *terms) coder {
		if c.suits(terms) {
			return c
		}
		t.useLattices("", 0)
		return fallback{otherwise(terms), c}
	}
}

// fallback is a coder that serves until another suits.
type fallback struct {
	coder
	preferred coder
}

func (f fallback) suits(terms *terms) bool { return !f.preferred.suits(terms) && f.coder.suits(terms) }

// latticeCoder stamps packets with the time at which they leave the order, so that nothing takes the shift
// for a queue. It can be used again after it is closed.
type latticeCoder struct {
	track   *videoTrack
	options LatticeOptions
	peer    *latticePeer
	encoder lattice.Encoder
	latest  time.Time
}

func (c *latticeCoder) suits(terms *terms) (chosen bool) {
	c.encoder.Burst, chosen = c.peer.choose(c.options, terms)
	return chosen
}

func (c *latticeCoder) send(in input, interval time.Duration) (result adapt.Encoded, coded bool, err error) {
	t, keyFrame := c.track, c.track.feedback.keyIsDue()
	if held := c.peer.takeFeedback(); held != nil {
		c.encoder.OnFeedback(*held)
	}
	if keyFrame {
		c.encoder.Restart()
	}
	t.useLattices(c.encoder.Shape.String(), c.encoder.Survives(interval))
	planned := t.plan(in, interval, keyFrame)
	allowed := budget.For(planned, budget.Advisory{Buffer: t.share}) // lattices cannot be taken back
	if allowed.Skip {
		t.stats.onSkip() // it still has its place in the order
	}
	c.encoder.Thorough = in.thorough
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
	}
	return result, bytes > 0, t.writeLattices(due, c.latest)
}

func (c *latticeCoder) decoded() *image.YCbCr { return c.encoder.Decoded() }

func (c *latticeCoder) close() {
	t := c.track
	_ = t.writeLattices(c.encoder.Flush(c.latest.Sub(t.epoch)), c.latest) // the next frame will fail too
	c.encoder.Close()
}

// useLattices takes the shape in use, or none, and the burst that it survives.
func (t *videoTrack) useLattices(shape string, survives time.Duration) {
	if t.control.fades != nil {
		t.control.fades.TolerateFades(survives)
	}
	t.stats.update(func(s *TrackStats) { s.Lattice = shape })
}

func (t *videoTrack) writeLattices(pictures []lattice.Coded, sent time.Time) error {
	for _, p := range pictures {
		// Together they make a train that measures the link, so none needs splitting for that.
		side := mark{lattice.URI, p.Append(nil), lattice.Continued}
		if err := t.out.writePackets(vp8.Codec.Frame(p.Data), 1, sent, side); err != nil {
			return err
		}
	}
	return t.out.writeParities(sent)
}
