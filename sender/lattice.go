package sender

import (
	"errors"
	"fmt"
	"time"

	"github.com/vtpeer/vtpeer/internal/rtp/mtu"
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
	case o.Segment < 0 || o.Burst < 0 || o.Burst > lattice.MaxShift:
		err = fmt.Errorf("a lattice's segment cannot be negative, and its burst must be from 0 to %v", lattice.MaxShift)
	case o.Segment > 0 && o.Burst > 0:
		err = errors.New("a lattice takes a segment or a burst, and not both")
	default:
		config.Shape, err = lattice.ParseShape(o.Shape)
	}
	return config, err
}

// fadingController can be told that a short silence is no reason to stop, as a *recovery.Interceptor can.
type fadingController interface{ TolerateFades(time.Duration) }

// latticeCost is about how many times the rate of plain VP8 lattices need for the same picture.
const latticeCost = 2

// latticeCoder stamps packets with the time at which they leave the order, so that nothing takes the shift for a queue.
type latticeCoder struct {
	*track
	lattice.Encoder
	latest time.Time
}

func (c *latticeCoder) send(s shot, interval time.Duration) (result adapt.Encoded, coded bool, err error) {
	c.mu.Lock()
	c.OnFeedback(c.held)
	c.held = lattice.Feedback{}
	c.mu.Unlock()
	if c.keyIsDue() {
		c.Restart()
		c.sharing.harden(c.track)
	}
	if controller, ok := c.controller.(fadingController); ok {
		controller.TolerateFades(c.Survives(interval))
	}
	rate, steady := c.nextRate()
	c.sharing.order(c.track, s.hard, rate, steady, interval) // lattices cannot be taken back, so they keep to no buffer
	began := time.Now()
	due, size, err := c.Encode(s.picture, s.captured.Sub(c.epoch), interval, rate.Bytes(interval))
	if err != nil {
		return result, false, err
	}
	result = adapt.Encoded{Rate: rate / latticeCost, Bytes: size, Quantizer: c.Quantizer(), Took: time.Since(began)}
	if c.latest = s.captured; size > 0 {
		c.countFrame(s.picture.Rect.Size(), c.Restarted())
		c.count(func(s *TrackStats) { s.Lattice = c.Shape.String() })
		c.onCoded(&result)
	}
	return result, size > 0, c.write(due)
}

func (c *latticeCoder) write(pictures []lattice.Coded) error {
	for _, p := range pictures {
		// Together they make a train that measures the link, so none needs splitting for that.
		if err := c.writePackets(p.Data, (len(p.Data)+mtu.MaxPayload-1)/mtu.MaxPayload, c.latest, extension{lattice.URI, p.Append(nil), lattice.Continued}); err != nil {
			return err
		}
	}
	return c.writeParities(c.latest)
}

func (c *latticeCoder) Close() {
	_ = c.write(c.Flush(c.latest.Sub(c.epoch))) // the track is ending anyway
	c.Encoder.Close()
}
