package packets

import (
	"slices"
	"sync"
	"time"

	"github.com/vtpeer/vtpeer/tools/rig/internal/figure"
	"github.com/vtpeer/vtpeer/tools/rig/internal/link"
)

// Recorder puts packets through a link and logs them, for a time that begins with the first RTP packet.
// Before and after that, all pass at once, so that neither signalling nor hanging up meets the link's faults.
type Recorder struct {
	length  time.Duration
	running chan time.Time

	mu      sync.Mutex
	link    *link.Link
	began   time.Time
	packets []Packet
}

// NewRecorder returns a recorder that waits for RTP.
func NewRecorder(l *link.Link, length time.Duration) *Recorder {
	return &Recorder{link: l, length: length, running: make(chan time.Time, 1)}
}

// Began delivers the time of the first RTP packet, once.
func (r *Recorder) Began() <-chan time.Time { return r.running }

// Pass says when an IPv4 packet leaves the link, and whether it does.
func (r *Recorder) Pass(ip []byte, now time.Time) (time.Time, bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	p := parse(ip)
	if r.began.IsZero() && p.rtp {
		r.began = now
		r.running <- now
	}
	if r.began.IsZero() || now.Sub(r.began) > r.length {
		return now, true
	}
	p.inMS = figure.MS(now.Sub(r.began))
	passage := r.link.Pass(p.inMS, p.size)
	p.outMS, p.lost = passage.OutMS, passage.Lost
	r.packets = append(r.packets, p)
	return r.began.Add(time.Duration((passage.OutMS + passage.JitterMS) * float64(time.Millisecond))), !p.lost
}

// Packets returns the log.
func (r *Recorder) Packets() []Packet {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clone(r.packets)
}
