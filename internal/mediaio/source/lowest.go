package source

import "time"

// lowestSpan is longer than any burst in which a device or a peer delivers.
const lowestSpan = 2 * time.Second

// lowest tells a lasting excess from a passing one. The zero value is ready for use.
type lowest[T ~int | ~int64] struct {
	value T
	since time.Time
}

// add takes a value. At the end of each lowestSpan it returns the lowest of that span, and otherwise zero.
func (l *lowest[T]) add(value T) T {
	if l.since.IsZero() {
		l.value, l.since = value, time.Now()
	}
	l.value = min(l.value, value)
	if time.Since(l.since) < lowestSpan {
		return 0
	}
	l.since = time.Time{}
	return l.value
}
