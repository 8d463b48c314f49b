package undershoot

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/cc/filter"
	"github.com/vtpeer/vtpeer/internal/cc/state"
	"github.com/vtpeer/vtpeer/internal/cc/tuning"
)

// Evidence is what acknowledgements show of a backlog.
type Evidence struct {
	// Acknowledged counts bytes, and Waited is how long the newest of them queued.
	Acknowledged int
	Waited       time.Duration
	// Buffering is the tightest bound on dT, and Sending the rate in that time.
	Buffering time.Duration
	Sending   bitrate.Rate
	// Held is when frames were last held back for overdue acknowledgements.
	Held time.Duration
	// Path is the sender's own view of it, which is empty without per-packet feedback.
	Path    state.State
	History History
}

// History knows what has been sent since the last acknowledgement.
type History interface {
	// Backlog returns the queue that a new frame would meet, on a link of a rate.
	Backlog(now time.Duration, link bitrate.Rate) time.Duration
}

// correction is what a Recovery has learnt from evidence.
type correction struct {
	// planned is what had been acknowledged when the plan was made.
	planned int
	// shed is the queueing delay that the undershoot should have cleared by shedAt.
	shed, shedAt time.Duration
	// waited is the latest evidence. foreign is delay that an undershoot failed to clear, and is not tried again.
	waited, foreign time.Duration
}

// OnQueue takes the present queue. What has drained by itself was not another's for good.
func (r *Recovery) OnQueue(queue time.Duration) {
	r.correction.foreign = min(r.correction.foreign, queue)
}

// Follow plans a recovery when evidence shows a backlog, and corrects the plan as more comes.
func (r *Recovery) Follow(now time.Duration, l Limits, e Evidence) {
	c := &r.correction
	c.waited = e.Waited
	if r.state == state.Steady && !r.suspects(l, e) {
		return
	}
	backlog := e.History.Backlog(now, l.Limit/tuning.LinkShare) - c.foreign
	if r.state == state.Steady {
		// A hold may have drained the backlog before the news of the drop came. That is a recovery too.
		if backlog >= tuning.NoticeableBacklog || e.Held > r.began && l.Fell() && e.Waited > tuning.DeepQueue {
			r.begin(now, l, e, backlog)
		}
		return
	}
	c.shed += filter.Scale(now-c.shedAt, max(0, float64(1-r.rate/l.Limit)))
	c.shedAt = now
	switch {
	case backlog < tuning.DrainedBacklog:
		r.state.Fire(state.BacklogCleared)
	case c.shed > 2*(e.Waited+backlog)+time.Second || now-r.began > tuning.MaxRecovery:
		r.end(state.Abandoned)
	case e.Acknowledged > c.planned || now >= r.until:
		r.state.Fire(state.BacklogMeasured)
		r.rate = r.corrected(now, l, backlog)
	}
}

// suspects reports whether there is reason to look for a backlog.
func (r *Recovery) suspects(l Limits, e Evidence) bool {
	foreign := r.correction.foreign
	// A limit that is at the floor cannot fall, however slow the link.
	stuck := e.Path == "" && l.atFloor() && foreign < tuning.NoticeableBacklog && e.Waited > tuning.DeepQueue
	return e.Path == state.Queued || (l.Fell() || stuck) && e.Waited > foreign+tuning.NoticeableBacklog
}

func (r *Recovery) begin(now time.Duration, l Limits, e Evidence, backlog time.Duration) {
	l.Before = max(l.Before, e.Sending)
	if !l.Fell() {
		// A stall or a large frame has left the backlog, which counts as the fall that would have.
		l.Before = l.Limit.Times(1 + filter.Ratio(backlog, max(backlog, e.Buffering)))
	}
	r.Plan(now, l, e.Buffering)
	c := &r.correction
	c.planned, c.shed, c.shedAt = e.Acknowledged, 0, now
}

// end gives up on the delay that is left.
func (r *Recovery) end(why state.Event) {
	r.correction.foreign = r.correction.waited
	r.state.Fire(why)
}

// corrected keeps the plan's depth, and goes deeper for a backlog that would outlast tuning.DrainTime.
func (r *Recovery) corrected(now time.Duration, l Limits, backlog time.Duration) bitrate.Rate {
	switch {
	case backlog > tuning.HopelessBacklog && now-r.began < tuning.LongOutage:
		return 0
	case l.atFloor():
		return l.Limit / 2 // so frames are skipped
	default:
		depth := max(r.first.depth(), filter.Ratio(backlog, tuning.DrainTime))
		return max(l.Floor, l.Limit.Times(1-depth))
	}
}
