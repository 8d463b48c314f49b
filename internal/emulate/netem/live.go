package netem

import (
	"sync"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
)

// Live runs a Link on the real clock. Its packets are functions, called on arrival.
type Live struct {
	epoch time.Time
	// delivering keeps arrivals in order, without holding mu during a delivery.
	delivering sync.Mutex

	mu   sync.Mutex
	link *Link[func()]
	// whole is the capacity as it was given, and planned is where in it the link would be with no choke.
	whole, planned Capacity
	timer          *time.Timer
	closed         bool
}

func newLive(path Path, seed uint64) *Live {
	l := &Live{epoch: time.Now(), link: NewLink[func()](path, seed)}
	l.whole, l.planned = l.link.Capacity(), l.link.Capacity()
	l.timer = time.AfterFunc(never, l.deliver)
	return l
}

func (l *Live) send(size int, arrive func()) {
	if !l.change(func(now time.Duration) { l.link.Send(now, size, arrive) }) {
		arrive()
	}
}

func (l *Live) deliver() {
	l.delivering.Lock()
	defer l.delivering.Unlock()
	for {
		var delivery Delivery[func()]
		l.change(func(now time.Duration) { delivery, _ = l.link.Receive(now) })
		if delivery.Packet == nil {
			return
		}
		delivery.Packet()
	}
}

// change works on the link, and then sets the timer for its next arrival. It reports whether the link is open.
func (l *Live) change(do func(now time.Duration)) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if !l.closed {
		now := time.Since(l.epoch)
		do(now)
		l.timer.Reset(l.link.Next() - now)
	}
	return !l.closed
}

// hold keeps the link at the first rate that it will have, with no blackouts, until restart.
func (l *Live) hold() {
	var rate bitrate.Rate
	for at := time.Duration(0); rate == 0 && at < never; {
		rate, at = l.whole.At(at)
	}
	l.change(func(now time.Duration) {
		l.planned, l.link.path.blackout.from = Steps{{Rate: rate}}, never
		l.link.SetCapacity(now, l.planned)
	})
}

// restart plays the rate steps or trace from their beginning.
func (l *Live) restart() {
	l.change(func(now time.Duration) {
		l.planned, l.link.path.blackout.from = skipped{l.whole, -now}, now
		l.link.SetCapacity(now, l.planned)
	})
}

// Choke holds the link at a rate. Zero restores it.
func (l *Live) Choke(rate bitrate.Rate) {
	l.change(func(now time.Duration) {
		if rate == 0 {
			l.link.SetCapacity(now, l.planned)
		} else {
			l.link.SetCapacity(now, Steps{{Rate: rate}})
		}
	})
}

// Rate returns the link's mean rate over the last span, or bitrate.Unlimited.
func (l *Live) Rate(span time.Duration) bitrate.Rate {
	l.mu.Lock()
	defer l.mu.Unlock()
	now := time.Since(l.epoch)
	from := max(0, now-span)
	before, _ := l.link.Capacity().At(from)
	if rate, _ := l.link.Capacity().At(now); max(before, rate) >= bitrate.Unlimited {
		return rate
	}
	return Mean(l.link.Capacity(), from, now)
}

func (l *Live) close() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.closed = true
	l.timer.Stop()
}
