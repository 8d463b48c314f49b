package demux

import (
	"fmt"
	"strings"
	"time"

	"github.com/pion/logging"
)

// All of a source is being refused once so many packets in a row have been, over so long. A path's duplicates are not.
const (
	minReplays    = 5
	minReplayTime = 500 * time.Millisecond
)

// replays watches the packets of one source that SRTP refuses as replays.
type replays struct {
	count  int
	first  time.Duration
	warned bool
}

func (r *replays) onAccepted() { r.count = 0 }

// onRefused reports, once, that all of the source is being refused.
func (r *replays) onRefused(now time.Duration) (warn bool) {
	if r.count == 0 {
		r.first = now
	}
	r.count++
	warn = !r.warned && r.count >= minReplays && now-r.first >= minReplayTime
	r.warned = r.warned || warn
	return warn
}

func (d *Demux) onReplay(ssrc uint32) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if from := d.router.sources[ssrc]; from != nil && from.current() && from.replays.onRefused(d.now()) {
		d.config.Log.Warn("SRTP refuses all of a stream's packets as replays: the peer's sequence numbers went back",
			"kind", from.stream.kind, "ssrc", ssrc)
	}
}

// replayWatcher learns of replays from Pion's log, which is the only place that tells of them.
type replayWatcher struct {
	logging.LoggerFactory
	onReplay func(ssrc uint32)
}

func (w replayWatcher) NewLogger(scope string) logging.LeveledLogger {
	log := w.LoggerFactory.NewLogger(scope)
	if scope == "srtp" {
		return replayLog{log, w.onReplay}
	}
	return log
}

type replayLog struct {
	logging.LeveledLogger
	onReplay func(ssrc uint32)
}

func (l replayLog) Info(message string) {
	var ssrc uint32
	if _, err := fmt.Sscanf(message, "srtp ssrc=%d", &ssrc); err == nil && strings.Contains(message, "duplicated") {
		l.onReplay(ssrc)
	}
	l.LeveledLogger.Info(message)
}
