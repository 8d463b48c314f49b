package lattice

import (
	"slices"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
)

const (
	// A lattice begins a run while the viewer's backlog is under leastBacklog, and backlogStep more for each that
	// is sent before it. So a slow link keeps those that are sent last, and its playout delay stays as it is.
	leastBacklog, backlogStep = 60 * time.Millisecond, 40 * time.Millisecond
	// maxBacklog ends any run.
	maxBacklog = 400 * time.Millisecond
	// tuningGap is more frames than the order ever holds, so that all of a new stream's are numbered after the old.
	tuningGap = 256
)

// Relay passes a Shared stream's pictures on to one viewer. Each lattice goes from a key frame
// to the next, and only as many go as the viewer's link carries. The zero value is ready for use.
type Relay struct {
	// running marks the lattices of which the viewer has had every picture since a key frame.
	running [maxCount]bool
	// offset is added to the stream's frame numbers, if tuned is set. newest is the highest that was sent.
	tuned          bool
	offset, newest uint16
	// backlog is the bytes sent beyond the viewer's rate, as it stood at a time.
	backlog float64
	at      time.Duration
}

// Tune starts on another stream, or starts again after pictures were missed.
func (r *Relay) Tune() { r.running, r.tuned = [maxCount]bool{}, false }

// Pass returns those of some pictures to send, at the viewer's rate. While it is held, no run begins.
func (r *Relay) Pass(now time.Duration, pictures []Coded, rate bitrate.Rate, held bool) (passed []Coded) {
	r.backlog, r.at = max(0, r.backlog-rate.Bytes(now-r.at)), now
	before := r.backlog
	for _, p := range pictures {
		if p.From == 0 {
			allowed := leastBacklog + backlogStep*time.Duration(p.Shape.Count()-1-p.Lattice)
			r.running[p.Lattice] = !held && before <= rate.Bytes(allowed)
		}
		r.running[p.Lattice] = r.running[p.Lattice] && before <= rate.Bytes(maxBacklog)
		if r.running[p.Lattice] {
			r.backlog += float64(len(p.Data))
			passed = append(passed, r.renumber(p))
		}
	}
	return passed
}

func (r *Relay) renumber(p Coded) Coded {
	if !r.tuned {
		r.tuned, r.offset = true, r.newest+tuningGap-p.Number
	}
	p.Number, p.Reference = p.Number+r.offset, p.Reference+r.offset
	if since(p.Number, r.newest) {
		r.newest = p.Number
	}
	return p
}

// Whole reports whether the viewer is getting every lattice of a shape.
func (r *Relay) Whole(shape Shape) bool { return !slices.Contains(r.running[:shape.Count()], false) }
