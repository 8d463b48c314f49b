package lattice

import (
	"bytes"
	"cmp"
	"image"
	"slices"
	"time"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/codec/vp8"
	"github.com/vtpeer/vtpeer/internal/video/picture"
)

// Config describes a stream of lattices.
type Config struct {
	Shape Shape
	// Segment is its length in frames. If it is zero, Burst sets that.
	Segment int
	Burst   time.Duration
	// Prefilter blurs each picture before it is split, so that a lone lattice does not alias.
	Prefilter bool
	// Protect refreshes the lattice that is sent last more often, and the others less.
	Protect bool
	// Independent begins every segment with a key frame, so that it decodes by itself.
	Independent bool
	// Shared is for a stream with many receivers. They hold no anchor in common, so each refresh is a key frame.
	Shared bool
}

// keyed reports whether refreshes are key frames, which need no word from the receiver.
func (c Config) keyed() bool { return c.Independent || c.Shared }

// segment returns the frames in one, where each lasts for interval.
func (c Config) segment(interval time.Duration) int {
	return min(cmp.Or(c.Segment, c.Shape.SegmentFor(c.Burst, interval)), c.Shape.LongestSegment(interval))
}

// Survives returns the longest burst that leaves every frame a lattice.
func (c Config) Survives(interval time.Duration) time.Duration {
	p := c.Shape.Count()
	return time.Duration((p-1)*(p-1)*c.segment(interval)) * interval / time.Duration(p)
}

// Coded is one lattice's picture.
type Coded struct {
	Side
	Data     []byte
	captured time.Duration
}

// Encoder codes and orders one stream's lattices. It must be closed.
type Encoder struct {
	Config
	// Thorough lets the codecs take about twice the time, for a better picture.
	Thorough bool

	order  interleaver[Coded]
	chains [maxCount]chain
	steady vp8.Steady

	filter    picture.LowPass
	pictures  Pictures
	assembler assembler
	// last describes the last frame that was coded.
	last Side
	// restarted is set if all its lattices were key frames.
	restarted bool
}

// chain is one lattice's encoder, and what its receiver is known to hold.
type chain struct {
	encoder vp8.Encoder
	// safe is the long-term buffer that holds the picture anchor, which is the last key frame, or was acknowledged.
	safe        vp8.Buffers
	anchor, key uint16
	// The other buffer holds candidate, if proposed is set.
	candidate             uint16
	proposed              bool
	needsKey, mustRefresh bool
}

func (c *chain) spare() vp8.Buffers { return (vp8.Golden | vp8.AltRef) &^ c.safe }

// OnFeedback takes the receiver's latest word.
func (e *Encoder) OnFeedback(feedback Feedback) {
	for i, held := range feedback {
		switch c := &e.chains[i]; {
		case !held.Heard || e.keyed():
		case held.NeedsKey && e.last.Number-held.Seen <= e.last.Number-c.key:
			c.needsKey = true
		case c.proposed && held.Anchor == c.candidate:
			c.safe, c.anchor, c.proposed = c.spare(), c.candidate, false
		case c.proposed && since(held.Seen, c.candidate):
			c.proposed = false // it was lost
		}
	}
}

// Restart makes every lattice's next picture a key frame.
func (e *Encoder) Restart() {
	for i := range e.chains {
		e.chains[i].needsKey = true
	}
}

// Encode takes a frame, and returns the pictures to send now, with the size of those that it coded.
// A frame that may take no bytes is skipped, but keeps its place in the order.
func (e *Encoder) Encode(whole *image.YCbCr, captured, interval time.Duration, bytes float64) ([]Coded, int, error) {
	count, length := e.Shape.Count(), e.segment(interval)
	e.order.begin(count, length)
	for i := range count {
		due := e.Independent && e.order.index == 0 || e.order.refreshes(count, i, e.Protect)
		e.chains[i].mustRefresh = e.chains[i].mustRefresh || due
	}
	coded := make([]Coded, count)
	var size int
	if bytes > 0 {
		var err error
		size, err = e.code(whole, captured, bytes, coded)
		if err != nil {
			return nil, 0, err
		}
		e.steady.Learn(size/count, 2*max(length, refreshFrames))
	}
	return aged(e.order.push(coded), captured), size, nil
}

// Flush returns the pictures that are still waiting, for a stream that has ended.
func (e *Encoder) Flush(now time.Duration) []Coded { return aged(e.order.flush(), now) }

func aged(pictures []Coded, now time.Duration) []Coded {
	for i := range pictures {
		pictures[i].Age = max(0, now-pictures[i].captured)
	}
	return slices.DeleteFunc(pictures, func(c Coded) bool { return c.Data == nil })
}

// code gives every lattice the same quantizer, since unequal ones would show as a grid.
func (e *Encoder) code(whole *image.YCbCr, captured time.Duration, aim float64, coded []Coded) (size int, err error) {
	if whole.Rect.Size() != e.last.Size {
		e.Restart()
	}
	if e.Prefilter {
		whole = e.filter.Filter(whole, 1)
	}
	e.Shape.Split(whole, &e.pictures)
	anyKey := slices.ContainsFunc(e.chains[:len(coded)], func(c chain) bool { return c.needsKey })
	quantizer := e.steady.Choose(e.pictures[0], aim/float64(len(coded)), anyKey)
	e.last = Side{Shape: e.Shape, Size: whole.Rect.Size(), Number: e.last.Number + 1, Quantizer: quantizer}
	e.restarted = true
	for i := range coded {
		side := e.last
		e.restarted = e.restarted && e.chains[i].needsKey
		side.Lattice = i
		side.References, side.Reference = e.chains[i].next(side.Number, e.keyed())
		e.chains[i].encoder.Thorough = e.Thorough
		frame, err := e.chains[i].encoder.EncodeAt(e.pictures[i], side.Quantizer, side.References)
		if err != nil {
			return 0, err
		}
		coded[i], size = Coded{side, bytes.Clone(frame), captured}, size+len(frame)
	}
	return size, nil
}

// next says how to code a picture. A refresh builds on the anchor alone, so it needs no word from the receiver.
func (c *chain) next(number uint16, keyed bool) (references vp8.References, reference uint16) {
	switch {
	case c.needsKey || c.mustRefresh && keyed:
		c.safe, c.anchor, c.key, c.proposed = vp8.Golden, number, number, false
		references, reference = vp8.References{To: allBuffers}, number
	case !c.mustRefresh:
		references, reference = vp8.Chained, number-1
	case c.proposed:
		references, reference = vp8.References{From: c.safe, To: vp8.Last}, c.anchor
	default:
		c.candidate, c.proposed = number, true
		references, reference = vp8.References{From: c.safe, To: vp8.Last | c.spare()}, c.anchor
	}
	c.needsKey, c.mustRefresh = false, false
	// A number that is too old would wrap, and look new.
	if number-c.key > 1<<14 {
		c.key++
	}
	return references, reference
}

// Restarted reports whether the last frame was a key frame in every lattice.
func (e *Encoder) Restarted() bool { return e.restarted }

// Quality returns that of the last frame.
func (e *Encoder) Quality() codec.Quality { return vp8.Quality(e.last.Quantizer) }

// Decoded returns the last frame as a receiver with every lattice will see it. It is valid until the next call.
func (e *Encoder) Decoded() *image.YCbCr {
	var decoded Pictures
	for i := range e.Shape.Count() {
		decoded[i] = e.chains[i].encoder.Decoded()
	}
	return e.assembler.assemble(e.last, decoded)
}

// Close frees the codecs, and drops the pictures that are waiting.
// The encoder can be used again, and then goes on with its frames' numbers.
func (e *Encoder) Close() {
	e.order, e.steady = interleaver[Coded]{}, vp8.Steady{}
	e.Restart()
	for i := range e.chains {
		e.chains[i].encoder.Close()
	}
}
