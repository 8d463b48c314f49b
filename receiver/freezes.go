package receiver

import "time"

const (
	// longGap is what FreezeTime counts, whatever the frame rate.
	longGap = 200 * time.Millisecond
	// The W3C's freeze is a gap of freezeFactor times the mean of the last meanOver, and freezeMargin over it.
	freezeFactor, freezeMargin, meanOver = 3, 150 * time.Millisecond, 30
	// leastGaps are needed for a mean, as in libwebrtc. The first pictures often come close together.
	leastGaps = 5
)

// freezes follows the gaps between pictures.
type freezes struct {
	shown   bool
	shownAt time.Duration
	// recent holds the last of the gaps so far, and sum adds those up.
	recent [meanOver]time.Duration
	gaps   int
	sum    time.Duration

	long, unusual tally
}

type tally struct {
	total time.Duration
	count int
}

func (t *tally) add(gap time.Duration) {
	t.total += gap
	t.count++
}

func (f *freezes) onPicture(now time.Duration) {
	if f.shown {
		f.onGap(now - f.shownAt)
	}
	f.shown, f.shownAt = true, now
}

func (f *freezes) onGap(gap time.Duration) {
	if gap > longGap {
		f.long.add(gap)
	}
	oldest := &f.recent[f.gaps%meanOver]
	f.sum += gap - *oldest
	*oldest = gap
	f.gaps++
	mean := f.sum / time.Duration(min(f.gaps, meanOver))
	if f.gaps >= leastGaps && gap >= max(freezeFactor*mean, mean+freezeMargin) {
		f.unusual.add(gap)
	}
}

// fill writes the figures as they stand at a time.
func (f *freezes) fill(stats *VideoStats, now time.Duration) {
	long := f.long
	if open := now - f.shownAt; f.shown && open > longGap {
		long.add(open)
	}
	stats.FreezeTime, stats.FreezeCount = long.total, long.count
	stats.TotalFreezesDuration, stats.TotalFreezes = f.unusual.total, f.unusual.count
}
