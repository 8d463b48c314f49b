package record

import "time"

const (
	millisecondRate = 1000

	maxSoundGap = time.Minute
	// minSoundGap keeps jitter in the times from being taken for a lost packet.
	minSoundGap = 15 * time.Millisecond
)

// timeline places media in a format that has no timestamps, where gaps must be filled.
type timeline struct {
	maxGap  time.Duration
	origin  time.Duration // the media time of the start of the file
	started bool
}

// gap returns how long after the end of the file at lies. A gap over maxGap is
// shortened for good, so that a wild time cannot fill the disk.
func (t *timeline) gap(length, at time.Duration) time.Duration {
	gap := at - t.origin - length
	switch {
	case !t.started || gap < -t.maxGap:
		t.started, gap = true, 0
	case gap > t.maxGap:
		gap = t.maxGap
	}
	t.origin = at - length - gap
	return gap
}
