package continuity

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/rtp/rtptime"
	"github.com/vtpeer/vtpeer/internal/rtp/wrap"
)

const (
	// leastPause is the shortest pause that is looked into. Less passes as jitter.
	leastPause = 100 * time.Millisecond
	// leastLeap is the least step forward that is noticed. An encoder's own delay varies by less.
	leastLeap = 200 * time.Millisecond
	// maxReordered is how far timestamps go back by chance, and maxBFrames how far in a codec that has those.
	maxReordered, maxBFrames = 250 * time.Millisecond, 700 * time.Millisecond
	// For settleTime, and after a loss, the quickest transit so far may hide a backlog of up to maxHidden.
	settleTime, maxHidden = time.Second, 2 * time.Second
	// maxBacklog is more than any queue holds, and than ICE waits for.
	maxBacklog = time.Minute
	// MaxDrift is 200 ppm as a divisor, which is more than two clocks drift apart.
	MaxDrift = 5000
)

// anchor turns timestamps into local time.
type anchor struct {
	rate uint32
	// near is a recent timestamp, extended, and origin the capture time of timestamp zero.
	near   int64
	origin time.Duration
}

func (a anchor) captured(timestamp uint32) time.Duration {
	return a.origin + rtptime.MediaTime(wrap.Nearest(a.near, timestamp), a.rate)
}

// sample is the first packet of a frame. The others wait behind it, and so say less about the clock.
type sample struct {
	at, captured time.Duration
	// sent is on the sender's clock, if timed is set.
	sent  time.Duration
	timed bool
}

func (s sample) transit() time.Duration { return s.at - s.captured }

// lagSince returns how much more time has passed since another sample than the timestamps show.
// By send times, which leave the path out, if both have them.
func (s sample) lagSince(before sample) time.Duration {
	if s.timed && before.timed {
		return s.sent - before.sent - (s.captured - before.captured)
	}
	return s.transit() - before.transit()
}

// clock keeps a stream's timestamps in step with the time that passes.
type clock struct {
	rate           uint32
	audio, started bool
	startedAt      time.Duration

	// anchor holds since the last break, and previous for the packets numbered up to previousUntil.
	anchor, previous anchor
	previousUntil    int64

	// last is the newest frame, which came interval after the one before by their timestamps.
	last     sample
	interval time.Duration
	// furthest is the greatest capture time so far.
	furthest time.Duration
	// quickest is the least transit of any frame, allowing for drift.
	quickest time.Duration
	// number and heardAt are those of the newest packet of media, and midFrame is set if it did not end its frame.
	number   int64
	heardAt  time.Duration
	midFrame bool

	probation probation
	// stopsAlways is set while the clock stands still before every frame, which counts as one break.
	stopsAlways bool
}

// witness returns the least delay that the path has shown since a time.
type witness func(since time.Duration) (delay time.Duration, known bool)

func (c *clock) sample(now time.Duration, p Packet) sample {
	return sample{now, c.anchor.captured(p.Timestamp), p.Sent, p.Timed}
}

// late returns how much longer than the quickest the newest frame took.
func (c *clock) late() time.Duration { return c.last.transit() - c.quickest }

// onPacket takes the newest packet of media. It returns a break's cause and step, and Position.Amend.
func (c *clock) onPacket(
	now time.Duration, p Packet, number int64, newSource bool, path witness,
) (cause Cause, step, amend time.Duration) {
	if !c.started {
		c.start(now, p, number)
	}
	s := c.sample(now, p)
	// After a pause in which the clock stood still, even a new frame may have the last one's timestamp.
	if s.captured != c.last.captured || newSource || !c.midFrame && now-c.heardAt >= leastPause {
		cause, step, amend = c.judge(s, number, newSource, path)
		c.anchor.near = wrap.Nearest(c.anchor.near, p.Timestamp)
		c.keep(c.sample(now, p), cause)
	}
	c.onHeard(now, p, number)
	return cause, step, amend
}

func (c *clock) onHeard(now time.Duration, p Packet, number int64) {
	c.number, c.heardAt, c.midFrame = number, now, !c.audio && !p.EndsFrame
}

// isReordered reports whether a packet is of a B-frame. Its encoder held it back, so it says nothing of the clock.
func (c *clock) isReordered(p Packet) bool {
	behind := c.last.captured - c.anchor.captured(p.Timestamp)
	return p.MayReorder && c.started && behind > 0 && behind <= maxBFrames
}

func (c *clock) start(now time.Duration, p Packet, number int64) {
	c.anchor = anchor{rate: c.rate, near: int64(p.Timestamp)}
	c.anchor.origin = now - c.anchor.captured(p.Timestamp)
	c.started, c.startedAt, c.heardAt, c.number = true, now, now, number-1
	c.previous, c.last, c.furthest = c.anchor, c.sample(now, p), now
}

func (c *clock) keep(s sample, cause Cause) {
	if cause == None && s.captured > c.last.captured {
		c.interval = s.captured - c.last.captured
	}
	c.quickest = min(c.quickest+(s.at-c.last.at)/MaxDrift, s.transit())
	c.last, c.furthest = s, max(c.furthest, s.captured)
}

// judge looks for a break before a frame, and moves the anchor if there is one.
func (c *clock) judge(s sample, number int64, newSource bool, path witness) (cause Cause, step, amend time.Duration) {
	moved := (s.transit()-c.last.transit()).Abs() >= leastPause || s.captured <= c.last.captured
	if newSource && moved || c.steps(s, number-c.number-1) {
		return ClockStepped, -c.anchorAt(s), 0
	}
	p := &c.probation
	switch {
	case !c.stalls(s):
		c.stopsAlways = false
	case c.stopsAlways:
		c.anchorAt(s)
	case !p.open:
		p.begin(c, s)
	case p.stallsAgain(s, path):
		lag := s.transit() - p.target
		c.shift(lag, c.number)
		c.stopsAlways = true
		return ClockPaused, -lag, 0
	}
	if !p.open || !p.confirms(s, path) {
		return None, 0, 0
	}
	cause, amend = p.cause, p.least-p.target
	c.shift(amend, p.after)
	return cause, -amend, amend
}

// steps reports whether no delay on the way could explain a frame's timestamp.
func (c *clock) steps(s sample, missing int64) bool {
	advance, early := s.captured-c.last.captured, c.quickest-s.transit()
	switch {
	case !c.started:
		return false
	case advance < -maxReordered || -early > maxBacklog:
		return true
	case early < leastLeap || s.lagSince(c.last).Abs() < leastLeap:
		return false
	default:
		settled := s.at-c.startedAt >= settleTime
		return early > maxHidden || settled && advance >= leastLeap+c.interval*time.Duration(missing+1)
	}
}

// stalls reports whether a frame is suddenly late, in a way that its clock could explain.
func (c *clock) stalls(s sample) bool {
	rise, silence := s.transit()-c.last.transit(), s.at-c.heardAt
	if s.captured < c.last.captured {
		return true
	}
	// Where frames are far apart, few are there to judge by, so the rise must be plain.
	least := max(leastPause, min(max(c.interval, s.captured-c.last.captured), time.Second)/2)
	return rise >= least && silence >= max(leastPause, rise/2) && s.lagSince(c.last) >= rise/2
}

// expected returns the transit that a frame would have if its clock were right.
// A backlog that stood before it has had the time between them to drain.
func (c *clock) expected(s sample) time.Duration {
	drained := c.quickest + max(0, c.late()-(s.at-c.last.at))
	// Frames that come close together must still not overlap.
	return min(drained, s.at-c.furthest-min(c.interval, leastPause))
}

// anchorAt moves the anchor so that a frame is on time, and returns by how much.
func (c *clock) anchorAt(s sample) time.Duration {
	by := s.transit() - c.expected(s)
	c.shift(by, c.number)
	return by
}

// shift moves the capture times of the packets after a number.
func (c *clock) shift(by time.Duration, after int64) {
	c.previous, c.previousUntil = c.anchor, after
	c.anchor.origin += by
	c.probation.open = false
}

// capturedEarlier returns the capture time of a packet that is not the newest media, by the anchor that it had.
func (c *clock) capturedEarlier(now time.Duration, number int64, timestamp uint32) time.Duration {
	if !c.started {
		return now
	}
	first, second := c.anchor, c.previous
	if number <= c.previousUntil {
		first, second = second, first
	}
	for _, a := range [...]anchor{first, second} {
		if captured := a.captured(timestamp); c.isPlausible(now, captured) {
			return captured
		}
	}
	return c.last.captured
}

func (c *clock) isPlausible(now, captured time.Duration) bool {
	return captured <= now-c.quickest+leastLeap && captured >= c.last.captured-maxHidden
}

// rulesOutEarlier reports whether a timestamp cannot be that of a packet that was sent before the newest.
func (c *clock) rulesOutEarlier(now time.Duration, number int64, timestamp uint32) bool {
	fits := func(a anchor) bool {
		captured := a.captured(timestamp)
		return captured <= c.furthest && captured >= now-c.quickest-maxBacklog
	}
	return c.started && !fits(c.anchor) && (number > c.previousUntil+fewPackets || !fits(c.previous))
}
