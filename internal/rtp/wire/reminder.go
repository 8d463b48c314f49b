package wire

import (
	"time"

	"github.com/pion/logging"
)

// Loggers returns Pion's default loggers, but with warnings shown.
func Loggers() logging.LoggerFactory {
	factory := logging.NewDefaultLoggerFactory()
	if factory.DefaultLogLevel == logging.LogLevelError {
		factory.DefaultLogLevel = logging.LogLevelWarn
	}
	return factory
}

// Reminder finds out that an application reads no RTCP. The zero value is ready for use.
type Reminder struct {
	since         time.Duration
	flowing, done bool
}

// reminderWait is longer than any peer waits between reports.
const reminderWait = 8 * time.Second

// OnRTCP takes the news that a packet was read.
func (r *Reminder) OnRTCP() { r.done = true }

// Due reports, once, that media has long been flowing with no RTCP read.
func (r *Reminder) Due(now time.Duration, flowing bool) bool {
	if !r.flowing {
		r.since, r.flowing = now, flowing
	}
	if r.done || now-r.since < reminderWait {
		return false
	}
	r.done = true
	return true
}
