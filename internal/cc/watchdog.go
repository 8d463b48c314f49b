package cc

import (
	"math"
	"slices"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/rtp/mtu"
)

// pulse is the rhythm of one kind of acknowledgement.
type pulse struct {
	last time.Duration
	// gaps are between messages, and ages those of the packets that they acknowledge.
	gaps, ages typical
	known      bool
}

func (p *pulse) beat(now, sentAt time.Duration) {
	if p.known && now-p.last < compoundSpread/2 {
		return
	}
	if p.known {
		p.gaps.add(now - p.last)
	}
	p.ages.add(now - sentAt)
	p.last, p.known = now, true
}

// grace is how long a silence may last: one message may be lost, and the next late.
func (p *pulse) grace() time.Duration {
	if p.gaps.count < 3 {
		return 3 * time.Second
	}
	return 2*p.gaps.value() + 40*time.Millisecond
}

// breaker is RFC 8083's RTCP timeout and media timeout: it stops all media to
// a peer that has acknowledged nothing for three reporting intervals.
type breaker struct {
	tripped bool
	// changed is when it last tripped or was reset.
	changed time.Duration
	// heard is the time of the last report, and echoed of the last that named a new SR.
	heard, echoed time.Duration
	lsr           uint32
}

const (
	breakerTimeout = 15 * time.Second
	// breakerRetry is when to try again on a path that passes reports but no media.
	breakerRetry = 30 * time.Second
)

// check trips if packets from oldest to newest have all gone unanswered.
func (b *breaker) check(now, oldest, newest time.Duration) {
	if !b.tripped && newest-max(oldest, b.changed) >= breakerTimeout {
		b.tripped, b.changed = true, now
	}
}

// onReport resets the breaker if the report shows that the peer, or the path to it, is back.
func (b *breaker) onReport(now time.Duration, lsr uint32) {
	back := now-b.heard > breakerTimeout/2
	if lsr != b.lsr {
		back = back || now-b.echoed > breakerTimeout/2
		b.lsr, b.echoed = lsr, now
	}
	if b.heard = now; back || now-b.changed > breakerRetry {
		b.reset(now)
	}
}

func (b *breaker) reset(now time.Duration) {
	if b.tripped {
		b.tripped, b.changed = false, now
	}
}

// congestionBreaker is RFC 8083's third breaker: no more than ten times what
// TCP would get, where loss has lasted for three reporting intervals.
type congestionBreaker struct {
	since   time.Duration
	loss    float64 // summed over reports
	reports int
	// tcp is what TCP would have got in each of the last intervals, or zero if they had no loss.
	tcp [3]bitrate.Rate
}

func (c *congestionBreaker) onReport(now time.Duration, loss float64, rtt time.Duration, queued bool) {
	// Loss with no queue behind it is not what TCP's equation describes.
	if c.reports++; queued {
		c.loss += loss
	}
	if now-c.since < breakerTimeout/3 {
		return
	}
	var tcp bitrate.Rate
	if c.loss > 0 {
		tcp = bitrate.Of(mtu.MaxPayload, scale(rtt, math.Sqrt(2*c.loss/float64(c.reports)/3)))
	}
	*c = congestionBreaker{since: now, tcp: [3]bitrate.Rate{tcp, c.tcp[0], c.tcp[1]}}
}

func (c *congestionBreaker) limit() bitrate.Rate {
	if slices.Min(c.tcp[:]) == 0 {
		return bitrate.Unlimited
	}
	return 10 * slices.Max(c.tcp[:])
}
