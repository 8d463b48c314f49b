package cc

import (
	"math"
	"time"

	"github.com/pion/rtcp"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/rtp/rtptime"
)

// reportEstimator sets the rate from loss and round-trip time alone, for a peer
// that sends nothing better than receiver reports.
type reportEstimator struct {
	rate bitrate.Rate
	// leads is set while the rate is its own, and not the start rate or a limit from the peer.
	leads bool
	// waryUntil is when it has got over its last cut. Until deferUntil it makes none for delay.
	waryUntil, deferUntil time.Duration

	since        time.Duration
	acknowledged int
	loss         float64
	reports      int
	wait         time.Duration
	// standing is delay that cuts did not remove.
	standing time.Duration
	stuck    int
}

const (
	reportWindow = 400 * time.Millisecond
	// tolerableWait is generous, since one report is a single sample.
	tolerableWait = 60 * time.Millisecond
	reportGrowth  = 1.15 // a second
)

// onReport takes the loss and queueing delay that a report shows. acknowledged
// counts all bytes that the peer has had, and sending is the present rate. limited says
// whether the peer has set a limit.
func (e *reportEstimator) onReport(now, wait time.Duration, loss float64, acknowledged int, sending bitrate.Rate, limited bool) {
	e.loss, e.reports = e.loss+loss, e.reports+1
	span := now - e.since
	if span < reportWindow {
		return
	}
	loss = e.loss / float64(e.reports)
	before := e.rate
	e.adjust(now, span, wait, loss, flow{sending, bitrate.Of(acknowledged-e.acknowledged, span).Times(1 - loss)})
	if e.rate < before {
		e.waryUntil = now + 3*time.Second
	}
	e.leads = e.leads || e.rate < before || !limited
	e.since, e.acknowledged, e.loss, e.reports, e.wait = now, acknowledged, 0, 0, wait
}

func (e *reportEstimator) adjust(now, span, wait time.Duration, loss float64, f flow) {
	const backoff, highLoss, lowLoss = 0.85, 0.1, 0.02
	e.standing = min(e.standing, wait)
	queued := wait-e.standing > tolerableWait && now >= e.deferUntil
	busy := f.sent > e.rate/2
	if !queued {
		e.stuck = 0
	}
	switch {
	case queued && wait > e.wait+tolerableWait/4 && (busy || f.received < f.sent.Times(0.8)):
		e.rate = min(e.rate, f.received.Times(backoff))
	case loss > highLoss:
		e.rate = e.rate.Times(math.Pow(1-loss/2, min(1, 2*span.Seconds())))
	case queued && wait > e.wait-tolerableWait/4:
		if e.stuck++; e.stuck > 3 {
			e.standing = wait
		} else if busy {
			e.rate = e.rate.Times(backoff)
		}
	case !queued && loss < lowLoss && busy:
		e.rate = e.rate.Times(math.Pow(reportGrowth, min(2, span.Seconds())))
	}
}

// onLimit lets the rate go straight to a new limit from the peer, unless reports
// have lately spoken against it. A peer that cuts its limit has seen the trouble
// itself, and sooner, so for a while it is left to deal with it.
func (e *reportEstimator) onLimit(now time.Duration, fell bool) {
	if fell {
		e.deferUntil, e.waryUntil = now+3*time.Second, 0
	}
	e.leads = e.leads && now < e.waryUntil
}

// timeReport returns when the SR that a report names was sent, and the round-trip time.
func timeReport(epoch time.Time, now time.Duration, block rtcp.ReceptionReport) (sentAt, rtt time.Duration, ok bool) {
	age := rtptime.FromCompact(rtptime.Middle(rtptime.ToNTP(epoch.Add(now))) - block.LastSenderReport)
	rtt = age - rtptime.FromCompact(block.Delay)
	return now - age, max(0, rtt), block.LastSenderReport != 0 && age < time.Minute && rtt > -time.Millisecond
}
