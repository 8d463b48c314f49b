package call

import (
	"sync"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/redact"
	"github.com/vtpeer/vtpeer/internal/emulate/netem"
	"github.com/vtpeer/vtpeer/internal/report"
	"github.com/vtpeer/vtpeer/receiver"
)

// figures reads the other parts of a call for its report and its timeline.
type figures struct {
	*scope
	control *control
	media   media
	sources *sources
	// link may be nil.
	link *netem.Network

	mu sync.Mutex
	// began is when the call connected.
	began    time.Time
	timeline []report.Sample
	final    *report.Call
}

func (f *figures) startClock() {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.began = time.Now()
}

// settle fixes the report of a call that has ended, with why it failed if it did.
func (f *figures) settle(final report.Call, failure error) {
	if failure != nil {
		final.Error = redact.Text(failure.Error())
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	f.final = &final
}

// Report returns the call's figures so far, or as they were when it ended.
func (f *figures) Report() report.Call {
	f.mu.Lock()
	final, began := f.final, f.began
	f.mu.Unlock()
	if final != nil {
		return *final
	}

	r := report.Call{Number: f.config.Number, Connected: !began.IsZero(), Timeline: f.Timeline(0)}
	r.Member = f.config.memberReport()
	r.Control, r.Decisions = f.control.report(began)
	if r.Connected {
		r.DurationSeconds = report.Seconds(time.Since(began))
	}
	sent, received := f.media.stats()
	r.Sent.Video, r.Sent.Audio = each(sent.Video, sentVideo), each(sent.Audio, sentAudio)
	addShares(r.Sent.Video)
	r.Received.Video = each(received.Video, func(s receiver.VideoStats) report.ReceivedVideo {
		return receivedVideo(s, began)
	})
	// A vtpeer that is no echo gives its own PSNR, and may only happen to have the same source.
	if len(received.Video) > 0 && received.Video[0].PSNR == 0 {
		psnr, delay := f.sources.echo.Result()
		r.Received.Video[0].PSNR, r.Received.Video[0].EchoDelayP95 = report.Tenths(psnr), report.Milliseconds(delay)
	}
	r.Received.Audio = each(received.Audio, receivedAudio)
	return r
}
