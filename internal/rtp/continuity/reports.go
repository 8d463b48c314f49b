package continuity

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/rtp/rtptime"
)

const (
	// reportNoise is more than two of any sender's reports differ by, if they are right.
	reportNoise = 100 * time.Millisecond
	// A report's RTP time is that of its sending, and so ahead of the packets by the sender's own delay.
	// One that is within closeFit of them is believed alone, and one beyond looseFit never.
	closeFit, looseFit = 250 * time.Millisecond, 2 * time.Second
	// maxMisfits is how many reports in a row may disagree with what is believed, before it no longer is.
	maxMisfits = 2
)

// reports relates a stream's capture times to its sender's wall clock.
type reports struct {
	// known is set once there is a skew: what to add to a capture time to get the wall clock's.
	known bool
	skew  time.Duration
	// quickest is the least of a report's arrival time less its wall clock, allowing for drift.
	// The last report came at heardAt, and took late more than that.
	quickest, heardAt, late time.Duration
	// offset is the arrival time of the last report that was believed, less its RTP time.
	offset time.Duration

	// misfits counts the reports in a row that were not believed, and proposed is the skew that the last gave.
	misfits  int
	proposed time.Duration
}

// OnSenderReport takes the two times of an SR, and returns the break that it revealed, if any.
func (s *Stream) OnSenderReport(now time.Duration, ntp uint64, timestamp uint32) Break {
	c, r := &s.clock, &s.reports
	if !c.started || ntp == 0 {
		return Break{}
	}
	wall, captured := rtptime.SinceNTPEpoch(ntp), s.Captured(timestamp)
	skew, transit, offset := wall-captured, now-wall, now-captured
	r.quickest += (now - r.heardAt) / MaxDrift
	r.heardAt, r.late = now, transit-r.quickest
	if c.probation.open {
		return Break{} // it is a witness of the path, but there is no telling which anchor it goes by
	}
	// The report has met some of the backlog that the packets meet, or all of it.
	misfit := max(c.quickest-offset, offset-c.last.transit(), 0)
	jump := skew - r.skew
	switch {
	case r.known && jump.Abs() <= reportNoise:
		r.skew += jump / 4
		r.quickest, r.offset, r.misfits = min(r.quickest, transit), offset, 0
		return Break{}
	case r.misfits == 0 && !r.known && misfit <= closeFit,
		r.misfits > 0 && (skew-r.proposed).Abs() <= reportNoise && misfit <= looseFit:
		*r = reports{known: true, skew: skew, quickest: transit, heardAt: now, offset: offset}
		return Break{}
	}
	r.misfits++
	r.proposed = skew
	switch {
	case r.misfits == maxMisfits:
		return Break{Cause: ReportsWrong}
	case r.misfits == 1 && r.known && (offset-r.offset).Abs() < jump.Abs()/2:
		s.peer.stepWallClock(jump)
		r.late += jump
		return Break{Cause: WallClockStepped, Step: jump}
	default:
		return Break{}
	}
}

// stepWallClock moves all streams at once, so that they stay in step until each has had its next report.
func (p *Peer) stepWallClock(by time.Duration) {
	for _, s := range p.streams {
		s.reports.skew += by
		s.reports.quickest -= by
	}
}

// WallClock returns what to add to a capture time to get the sender's wall clock, while its reports are
// believed. transit is the least that a report's arrival time has been ahead of that clock.
func (s *Stream) WallClock() (skew, transit time.Duration, believed bool) {
	r := &s.reports
	return r.skew, r.quickest, r.known && r.misfits < maxMisfits
}
