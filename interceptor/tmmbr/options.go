package tmmbr

import (
	"time"

	"github.com/pion/logging"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/cc"
)

// Option configures an InterceptorFactory.
type Option func(*settings)

type settings struct {
	control      cc.Config
	unnegotiated bool
	now          func() time.Time
	loggers      logging.LoggerFactory
}

// WithBitrates bounds what is asked of the sender's video, in payload bits per
// second. A maximum of zero is none. The defaults are 50,000 and none.
func WithBitrates(minimum, maximum int) Option {
	return func(s *settings) {
		s.control.Bounds = cc.Bounds{Min: bitrate.Rate(minimum), Start: bitrate.Rate(minimum), Max: bitrate.Rate(maximum)}
		if maximum == 0 {
			s.control.Max = bitrate.Unlimited
		}
	}
}

// WithClassic follows the published equations alone. They leave a standing
// queue, so this is for comparison.
func WithClassic() Option { return func(s *settings) { s.control.Classic = true } }

// WithUnnegotiatedTMMBR sends TMMBR to a peer that did not agree to it.
// RFC 5104 forbids that, but Chromium obeys it.
func WithUnnegotiatedTMMBR() Option { return func(s *settings) { s.unnegotiated = true } }

// WithNow replaces time.Now.
func WithNow(now func() time.Time) Option { return func(s *settings) { s.now = now } }

// WithLoggerFactory replaces Pion's default loggers, which here show warnings too.
func WithLoggerFactory(loggers logging.LoggerFactory) Option {
	return func(s *settings) { s.loggers = loggers }
}
