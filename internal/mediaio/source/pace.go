package source

import "time"

const (
	// paceWindow holds enough units that one of them comes with hardly any jitter.
	paceWindow = 200 * time.Millisecond
	// paceTolerance covers ffmpeg -re, which looks at its clock every 10 ms.
	paceTolerance = 15 * time.Millisecond
	// steadyWindows must agree with the one before them. A writer that is 4% fast or slow fails that.
	steadyWindows = 2
)

// origins are the times at which an input would have begun, had some of its units come just when due.
type origins struct{ earliest, latest time.Time }

func (o origins) with(origin time.Time) origins {
	if o.earliest.IsZero() || origin.Before(o.earliest) {
		o.earliest = origin
	}
	if origin.After(o.latest) {
		o.latest = origin
	}
	return o
}

// paceMeter tells a live writer from one that sends a file. Both may begin with a burst, but
// only a live one then keeps to real time by itself, which shows as an origin that stands still.
// The zero value is ready for use. Reset it whenever the writer has been made to wait.
type paceMeter struct {
	window      origins
	windowSince time.Time

	// A run is windows that agree with the one before them, whose earliest origin is the reference.
	reference time.Time
	run       origins
	windows   int
	provenAt  time.Time
}

// add takes a unit that has just come, and how much is queued before it. If the writer has now
// been live for long enough, it returns the origins of the units that showed that.
func (m *paceMeter) add(now time.Time, position, backlog time.Duration) (live origins, isProven bool) {
	if m.windowSince.IsZero() {
		m.windowSince = now
	}
	if now.Sub(m.windowSince) >= paceWindow {
		live, isProven = m.closeWindow(now, backlog)
	}
	m.window = m.window.with(now.Add(-position))
	return live, isProven
}

func (m *paceMeter) closeWindow(now time.Time, backlog time.Duration) (live origins, isProven bool) {
	window := m.window
	m.window, m.windowSince = origins{}, now
	if window.earliest.Sub(m.reference).Abs() <= paceTolerance {
		m.run = m.run.with(window.earliest).with(window.latest)
		m.windows++
		if m.windows < steadyWindows || now.Before(m.provenAt) {
			return origins{}, false
		}
		live, isProven = m.run, true
	}
	// A file's writer may keep to real time by chance, so the more there is to lose, the longer the proof.
	m.reference, m.run, m.windows, m.provenAt = window.earliest, origins{}, 0, now.Add(backlog/2)
	return live, isProven
}
