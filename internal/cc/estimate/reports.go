package estimate

import (
	"math"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/cc/measure"
	"github.com/vtpeer/vtpeer/internal/cc/state"
	"github.com/vtpeer/vtpeer/internal/cc/tuning"
)

// Report is what one receiver report shows a sender.
type Report struct {
	// Wait is how far the round trip is above its least.
	Wait time.Duration
	Loss float64
	// Acknowledged counts all bytes that the peer has had, and Sending is the present rate.
	Acknowledged int
	Sending      bitrate.Rate
}

// FromReports sets the rate from loss and round-trip time alone, for a peer that sends nothing better.
// While that peer sets limits and the reports have nothing against them, it follows those.
type FromReports struct {
	state state.State
	rate  bitrate.Rate
	// waryUntil is when it has got over its last cut. Until deferUntil it makes none for delay.
	waryUntil, deferUntil time.Duration
	// limitWaits is set if the peer has raised its limit since that cut. It may not change it again.
	limitWaits bool

	// The window began at since, after the report in last. loss is summed over its reports.
	since   time.Duration
	last    Report
	loss    float64
	reports int
	// standing is delay that cuts did not remove, and uselessCuts counts those.
	standing    time.Duration
	uselessCuts int
}

// NewFromReports returns one that follows.
func NewFromReports() FromReports { return FromReports{state: state.Following} }

// OnReport takes a report. limited says whether the peer has set a limit.
func (e *FromReports) OnReport(now time.Duration, r Report, limited bool) {
	e.loss, e.reports = e.loss+r.Loss, e.reports+1
	span := now - e.since
	if span < tuning.ReportWindow {
		return
	}
	r.Loss = e.loss / float64(e.reports)
	rate := e.decide(now, span, r)
	if rate < e.rate {
		e.waryUntil, e.limitWaits = now+tuning.CutMemory, false
	} else if e.limitWaits && limited {
		e.OnLimit(now, false)
	}
	if rate < e.rate || !limited {
		e.state.Fire(state.ReportsLed)
	}
	e.rate, e.since, e.last, e.loss, e.reports = rate, now, r, 0, 0
}

func (e *FromReports) decide(now, span time.Duration, r Report) bitrate.Rate {
	const unchanged = tuning.TolerableWait / 4
	received := bitrate.Of(r.Acknowledged-e.last.Acknowledged, span).Times(1 - r.Loss)
	flow, rise := measure.Flow{Sent: r.Sending, Received: received}, r.Wait-e.last.Wait
	e.standing = min(e.standing, r.Wait)
	queued := r.Wait-e.standing > tuning.TolerableWait && now >= e.deferUntil
	busy := r.Sending > e.rate/2
	if !queued {
		e.uselessCuts = 0
	}
	switch {
	case queued && rise > unchanged && (busy || flow.Gain() < tuning.MostOf):
		return min(e.rate, received.Times(tuning.ReportBackoff))
	case r.Loss > tuning.HighLoss:
		return e.rate.Times(math.Pow(1-r.Loss/2, min(1, 2*span.Seconds()))) // GCC's cut, for each half second
	case queued && rise > -unchanged:
		e.uselessCuts++
		if e.uselessCuts > tuning.UselessCuts {
			e.standing = r.Wait
		} else if busy {
			return e.rate.Times(tuning.ReportBackoff)
		}
	case !queued && r.Loss < tuning.LowLoss && busy:
		seconds := min(2, span.Seconds())
		if now < e.waryUntil {
			seconds /= 2 // the link is near
		}
		return e.rate.Times(math.Pow(tuning.ReportGrowth, seconds))
	}
	return e.rate
}

// OnLimit lets the rate go straight to a new limit from the peer, unless reports have lately spoken against
// it. A peer that cuts its limit has seen the trouble itself, and sooner, so for a while it is left to deal with it.
func (e *FromReports) OnLimit(now time.Duration, fell bool) {
	if fell {
		e.deferUntil, e.waryUntil = now+tuning.CutMemory, 0
	}
	e.limitWaits = now < e.waryUntil
	if !e.limitWaits {
		e.state.Fire(state.LimitCame)
	}
}

// Lead goes on from the present rate, once whatever set it has stopped.
func (e *FromReports) Lead() { e.state.Fire(state.ReportsLed) }

// Leads reports whether the rate is its own.
func (e *FromReports) Leads() bool { return e.state == state.OnReports }

// Reset sets the rate from which to go on.
func (e *FromReports) Reset(rate bitrate.Rate) { e.rate = rate }

// Rate returns the estimate.
func (e *FromReports) Rate() bitrate.Rate { return e.rate }
