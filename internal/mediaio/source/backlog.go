package source

import "time"

const (
	// A stream is read this far ahead. Only so can a live writer's burst be told from a file.
	maxBacklog      = 8 * time.Second
	maxBacklogBytes = 192 << 20
	// backlogSlack keeps skips, which can be seen and heard, rare.
	backlogSlack = 20 * time.Millisecond
	// maxLead is how far a writer may get ahead of real time and still count as live.
	maxLead = time.Second
)

// queued is a unit, and where it lies in its input.
type queued[T any] struct {
	unit     T
	position time.Duration
	step     time.Duration // from the unit before
	bytes    int
}

// backlog holds what has been read of a pipe or a URL, and decides when each unit is played.
// Every unit of a file is. From a live writer, the units that would only add delay are dropped.
type backlog[T any] struct {
	units []queued[T]
	bytes int
	meter paceMeter
	// origin is when position zero is played. It is zero while playing is held up.
	origin time.Time
	// floor is that of the input's other medium, which this one waits for.
	floor time.Time
	// live has the origins of a live writer's units, and is zero for any other writer.
	// The latest is the one with the least delay at which they all come in time.
	live   origins
	played time.Time // when the last unit was due
}

func (b *backlog[T]) isLive() bool { return !b.live.latest.IsZero() }

func (b *backlog[T]) length() time.Duration {
	if len(b.units) == 0 {
		return 0
	}
	return b.units[len(b.units)-1].position - b.units[0].position
}

func (b *backlog[T]) isFull() bool { return b.length() >= maxBacklog || b.bytes >= maxBacklogBytes }

// add takes a unit that has just come. No other may follow while the backlog is full.
func (b *backlog[T]) add(now time.Time, unit queued[T]) {
	if live, isProven := b.meter.add(now, unit.position, b.length()); isProven {
		b.live = live
		if b.origin.Before(live.earliest) { // it is held up, or the writer's clock is slower than ours
			b.origin = live.latest
		}
	}
	b.units = append(b.units, unit)
	b.bytes += unit.bytes

	origin := now.Add(-unit.position)
	if b.live.earliest.Sub(origin) > maxLead {
		b.live = origins{}
	}
	if b.isLive() {
		b.catchUp(now, later(origin, b.live.latest))
	} else if !b.origin.IsZero() {
		b.origin = later(b.origin, origin) // to hurry after a late unit would crowd others out
	}
	if b.isFull() {
		b.meter = paceMeter{} // from here on, we set the writer's pace
	}
}

// catchUp moves playing to an earlier origin, and drops the units whose time is then taken or long past.
func (b *backlog[T]) catchUp(now, origin time.Time) {
	if b.origin.Sub(origin) > backlogSlack {
		b.origin = origin
	}
	for len(b.units) > 0 {
		isTaken := b.due().Sub(b.played) < b.units[0].step/2
		isStale := len(b.units) > 1 && now.Sub(b.due()) > maxLag
		if !isTaken && !isStale {
			return
		}
		b.pop()
	}
}

func (b *backlog[T]) due() time.Time { return later(b.origin, b.floor).Add(b.units[0].position) }

// upcoming returns when the first unit is to be played. After a stall, playing goes on from there.
func (b *backlog[T]) upcoming(now time.Time) time.Time {
	if b.origin.IsZero() || now.Sub(b.due()) > maxLag {
		b.origin = now.Add(-b.units[0].position)
	}
	return b.due()
}

// waitFor sets the floor. A backlog that is not live cannot skip, so it could not return to an origin before that.
func (b *backlog[T]) waitFor(floor time.Time) {
	b.floor = floor
	if !b.isLive() && !b.origin.IsZero() {
		b.origin = later(b.origin, floor)
	}
}

// holdUp stops the clock while nobody listens.
func (b *backlog[T]) holdUp() { b.origin = time.Time{} }

// advance removes the first unit, which has been played.
func (b *backlog[T]) advance() {
	b.played = b.due()
	b.pop()
}

func (b *backlog[T]) pop() {
	b.bytes -= b.units[0].bytes
	b.units[0] = queued[T]{}
	b.units = b.units[1:]
}

func later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}
