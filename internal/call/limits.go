package call

import (
	"fmt"
	"net"
	"strings"

	"github.com/pion/interceptor"
	"github.com/pion/logging"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/signaling/sdpfrag"
)

const (
	// maxStreams bounds the SSRCs that a peer may use or name. Pion keeps a buffer for each until the call ends.
	maxStreams = 100
	// maxAddresses leaves room, beyond the candidates that were signalled, for those learnt from checks.
	maxAddresses = 2 * sdpfrag.MaxCandidates
)

// acceptsPeer is asked of each new remote candidate.
func (c *Call) acceptsPeer(ip net.IP) bool {
	return (c.config.AcceptsPeer == nil || c.config.AcceptsPeer(ip)) && c.addresses.Add(1) <= maxAddresses
}

func (c *Call) onStream() {
	if c.streams.Add(1) > maxStreams {
		c.end(fmt.Errorf("the peer is over the limit of %d streams (SSRCs)", maxStreams))
	}
}

// streamCounter sees the streams that Pion finds a use for.
type streamCounter struct {
	interceptor.NoOp
	call *Call
}

func (s *streamCounter) NewInterceptor(string) (interceptor.Interceptor, error) { return s, nil }

func (s *streamCounter) BindRemoteStream(_ *interceptor.StreamInfo, reader interceptor.RTPReader) interceptor.RTPReader {
	s.call.onStream()
	return reader
}

// strayCounter sees the other streams, of which Pion tells only its log. A
// BufferFactory would see them too, but stops Pion from reading retransmissions promptly.
type strayCounter struct {
	logging.LoggerFactory
	call *Call
}

func (s strayCounter) NewLogger(scope string) logging.LeveledLogger {
	log := s.LoggerFactory.NewLogger(scope)
	if scope == "pc" {
		return strayLog{log, s.call}
	}
	return log
}

type strayLog struct {
	logging.LeveledLogger
	call *Call
}

func (l strayLog) note(message string) {
	if strings.HasPrefix(message, "Incoming unhandled RT") || message == webrtc.ErrSimulcastProbeOverflow.Error() {
		l.call.onStream()
	}
}

func (l strayLog) Warn(message string) {
	l.note(message)
	l.LeveledLogger.Warn(message)
}

func (l strayLog) Warnf(format string, values ...any) {
	l.note(format)
	l.LeveledLogger.Warnf(format, values...)
}

func (l strayLog) Errorf(format string, values ...any) {
	l.note(format)
	l.LeveledLogger.Errorf(format, values...)
}
