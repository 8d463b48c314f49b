package recovery

import (
	"time"

	"github.com/pion/logging"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/cc"
)

// Option configures an InterceptorFactory.
type Option func(*settings)

type settings struct {
	control cc.Config
	now     func() time.Time
	loggers logging.LoggerFactory

	onHandle func(id string, handle Handle)
}

// WithBitrates bounds the target, and sets where it starts, in payload bits per
// second. The defaults are 50,000, 300,000 and 3,000,000.
func WithBitrates(minimum, start, maximum int) Option {
	return func(s *settings) {
		s.control.Bounds = cc.Bounds{Min: bitrate.Rate(minimum), Start: bitrate.Rate(start), Max: bitrate.Rate(maximum)}
	}
}

// WithClassic follows the published equations alone, and undershoots on every
// down-switch. They leave a standing queue, so this is for comparison.
func WithClassic() Option { return func(s *settings) { s.control.Classic = true } }

// WithFewerWakeups suits a server with hundreds of connections. On a link with room, a frame of a few
// packets leaves at once. While per-packet feedback comes, sender reports go only once a second.
// Probes go only while the target is under what SetDesiredBitrate names.
func WithFewerWakeups() Option { return func(s *settings) { s.control.Frugal = true } }

// WithNow replaces time.Now.
func WithNow(now func() time.Time) Option { return func(s *settings) { s.now = now } }

// WithLoggerFactory replaces Pion's default loggers, which here show warnings too.
func WithLoggerFactory(loggers logging.LoggerFactory) Option {
	return func(s *settings) { s.loggers = loggers }
}
