package tmmbr

import (
	"sync"
	"time"

	"github.com/pion/interceptor"
	"github.com/pion/logging"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/cc"
	"github.com/vtpeer/vtpeer/internal/cc/session"
	"github.com/vtpeer/vtpeer/internal/rtp/wire"
)

// Interceptor controls the rate that one peer connection receives. It also
// sends the connection's receiver reports. It is safe for concurrent use.
type Interceptor struct {
	interceptor.NoOp
	settings settings
	log      logging.LeveledLogger

	// receiving is closed once a stream has been bound. A connection that only sends needs no timer.
	receiving chan struct{}
	closing   chan struct{}
	closeOnce sync.Once
	loop      sync.WaitGroup
	spare     sync.Once

	mu        sync.Mutex
	session   *session.Receiver
	receiver  *cc.Receiver
	onRequest func(bitrate int)
	bound     bool
	reminder  wire.Reminder
}

// Stats describes an Interceptor. Rates are in bits per second.
type Stats struct {
	// RequestedBitrate is the video payload rate last asked for, or zero.
	RequestedBitrate int
	// Reason says in a word what set it, such as "link", "queue" or "undershoot".
	Reason string
	// ReceivedBitrate is all RTP, with its headers down to IP.
	ReceivedBitrate int
	// LinkBitrate is the video payload rate that the link has lately been seen to have room for, at least, or zero.
	LinkBitrate int
	// QueueDelay is the standing queue on the path towards this end.
	QueueDelay time.Duration
	// RoundTripTime is that of the path with no queue, or zero if it is not known.
	RoundTripTime time.Duration
	// TMMBRSent and REMBSent count packets, repeats included.
	TMMBRSent, REMBSent int
	// Recoveries counts the times that a backlog made it ask for less.
	Recoveries int
	// Plan is that of the latest one. It is zero where the undershoot was left to the sender.
	Plan Plan
	// UpSwitches counts requests for over 5% more.
	UpSwitches int
}

// Stats returns the latest figures.
func (i *Interceptor) Stats() Stats {
	i.mu.Lock()
	defer i.mu.Unlock()
	s := i.receiver.Stats()
	return Stats{
		RequestedBitrate: s.Limit.Int(), Reason: string(s.Reason), ReceivedBitrate: s.Received.Int(),
		LinkBitrate: i.receiver.VideoLink(i.elapsed()).Int(), QueueDelay: s.Queue, RoundTripTime: s.RTT,
		TMMBRSent: s.Requests, REMBSent: s.REMBs, Recoveries: s.Recoveries, UpSwitches: s.UpSwitches,
		Plan: Plan(s.Plan.Figures()),
	}
}

// OnRequestedBitrateChange sets a function that is given each new video payload
// rate that is asked of the peer. It must return quickly.
func (i *Interceptor) OnRequestedBitrateChange(callback func(bitrate int)) {
	i.mu.Lock()
	defer i.mu.Unlock()
	i.onRequest = callback
}

// SetMaxBitrate holds requests to a video payload rate, in bits per second, within the bounds of WithBitrates. It is
// for a relay, which passes on what its viewers' links can take. The peer is told at once. Zero lifts the limit.
func (i *Interceptor) SetMaxBitrate(rate int) {
	most := i.settings.control.Max
	if rate > 0 {
		most = min(most, bitrate.Rate(rate))
	}
	i.mu.Lock()
	defer i.mu.Unlock()
	i.receiver.SetMax(most)
}

// SetPlayoutClock bases a video stream's up-switches on a real jitter buffer,
// in place of the built-in model. The clock returns when the frame with an RTP
// timestamp will be shown, or false if it cannot say yet. It is called as the
// stream is read, and must not call the Interceptor. Set it from OnTrack.
func (i *Interceptor) SetPlayoutClock(ssrc uint32, clock func(timestamp uint32) (time.Time, bool)) {
	i.mu.Lock()
	defer i.mu.Unlock()
	if stream := i.receiver.Stream(ssrc); stream != nil {
		stream.Slack = func(now time.Duration, timestamp uint32) (time.Duration, bool) {
			due, known := clock(timestamp)
			return due.Sub(i.settings.control.Epoch) - now, known
		}
	}
}

// ObserveRoundTripTime adds a sample from elsewhere, such as ICE. That helps an
// end that sends no media and gets no TMMBN, and so has nothing of its own to time.
func (i *Interceptor) ObserveRoundTripTime(rtt time.Duration) {
	i.mu.Lock()
	defer i.mu.Unlock()
	if rtt > 0 {
		i.receiver.OnRTT(i.elapsed(), rtt)
	}
}

// SetMaxPacketRate takes the session's smaxpr, before the remote description is set. See CutMaxPacketRate.
func (i *Interceptor) SetMaxPacketRate(packetsPerSecond int) {
	i.mu.Lock()
	defer i.mu.Unlock()
	i.session.MaxPacketRate = packetsPerSecond
}

// SetReferenceTimeReports says whether to time the round trip with RFC 3611's reports while this end sends no
// media. They are on by default. Turn them off for a peer whose a=rtcp-xr line leaves rcvr-rtt out.
func (i *Interceptor) SetReferenceTimeReports(on bool) {
	i.mu.Lock()
	defer i.mu.Unlock()
	i.session.NoReferenceTimes = !on
}

func (i *Interceptor) elapsed() time.Duration { return i.settings.now().Sub(i.settings.control.Epoch) }

// BindRemoteStream implements interceptor.Interceptor.
func (i *Interceptor) BindRemoteStream(
	info *interceptor.StreamInfo, reader interceptor.RTPReader,
) interceptor.RTPReader {
	if wire.Claim(info, i) != i {
		i.spare.Do(func() {
			i.log.Warn("the connection has two of these interceptors, so this one does nothing: recovery.Configure adds one")
		})
		return reader
	}
	i.mu.Lock()
	defer i.mu.Unlock()
	if !i.bound {
		i.bound = true
		close(i.receiving)
	}
	stream := i.session.Bind(info)
	stream.TMMBR = stream.TMMBR || i.settings.unnegotiated
	return interceptor.RTPReaderFunc(func(buffer []byte, a interceptor.Attributes) (int, interceptor.Attributes, error) {
		n, a, err := reader.Read(buffer, a)
		if err == nil {
			i.onPacket(stream, buffer[:n])
		}
		return n, a, err
	})
}

func (i *Interceptor) onPacket(stream *session.RemoteStream, packet []byte) {
	now := i.elapsed()
	i.mu.Lock()
	defer i.mu.Unlock()
	i.session.OnRTP(now, stream, packet)
}

// UnbindRemoteStream implements interceptor.Interceptor.
func (i *Interceptor) UnbindRemoteStream(info *interceptor.StreamInfo) {
	i.mu.Lock()
	defer i.mu.Unlock()
	i.receiver.Remove(info.SSRC)
}

// Close implements interceptor.Interceptor.
func (i *Interceptor) Close() error {
	i.closeOnce.Do(func() { close(i.closing) })
	i.loop.Wait()
	return nil
}
