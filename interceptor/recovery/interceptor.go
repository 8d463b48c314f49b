package recovery

import (
	"cmp"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pion/interceptor"
	"github.com/pion/logging"

	"github.com/vtpeer/vtpeer/interceptor/tmmbr"
	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/budget/share"
	"github.com/vtpeer/vtpeer/internal/cc"
	"github.com/vtpeer/vtpeer/internal/cc/session"
	"github.com/vtpeer/vtpeer/internal/rtp/wire"
)

// Interceptor controls the rate that one peer connection sends. It is safe for concurrent use.
type Interceptor struct {
	interceptor.NoOp
	settings settings
	log      logging.LeveledLogger

	// innermost is set if it is known to be nearest to the network.
	innermost bool
	// leader is set if another Interceptor, nearer to the network, controls the connection.
	leader atomic.Pointer[Interceptor]

	// news wakes the loop when the peer has said something.
	news      chan struct{}
	closing   chan struct{}
	closeOnce sync.Once
	loop      sync.WaitGroup

	// writing keeps packets in order, without holding mu during a write. It is taken first.
	writing sync.Mutex

	mu        sync.Mutex
	session   *session.Sender
	sender    *cc.Sender
	timer     *time.Timer
	timerDue  time.Duration
	onTarget  func(bitrate int)
	published int
	// These are the reason, and the count of recoveries, at that time.
	publishedFor        cc.Reason
	publishedRecoveries int
	reminder            wire.Reminder
	closed              bool
}

// TargetBitrate returns the payload rate, in bits per second, for all video together: audio,
// retransmissions and headers have had their share. With no video track, it is the audio's. It is
// within the bounds and what SDP allows, or zero while the peer has paused the video or gone silent.
func (i *Interceptor) TargetBitrate() int { return i.Stats().TargetBitrate }

// OnTargetBitrateChange sets a function that is given the target soon after,
// and whenever it moves by 1% or more, its Stats.Reason changes, or a recovery begins. It must return quickly.
func (i *Interceptor) OnTargetBitrateChange(callback func(bitrate int)) {
	i.mu.Lock()
	defer i.mu.Unlock()
	i.onTarget, i.published = callback, -1
}

// FrameBitrate returns the rate at which to encode a video stream's next frame,
// or zero to skip it. Asking before each frame does better than following the
// target: it shares the target among the streams, makes up for the encoder's
// misses, and stops in an outage or on too thin a link. A stream that is not being sent gets zero.
func (i *Interceptor) FrameBitrate(ssrc uint32) int {
	i.mu.Lock()
	defer i.mu.Unlock()
	stream := i.sender.Stream(ssrc)
	if stream == nil {
		return 0
	}
	return i.sender.FrameRate(i.elapsed(), stream).Int()
}

// SetWeight makes FrameBitrate give a video stream a part of the target that is in
// proportion to weight. Streams weigh 1 until then. A weight that is not above zero is ignored.
func (i *Interceptor) SetWeight(ssrc uint32, weight float64) {
	i.mu.Lock()
	defer i.mu.Unlock()
	if stream := i.sender.Stream(ssrc); stream != nil && weight > 0 {
		stream.Claim = share.Claim{Weight: boundWeight(weight)}
	}
}

// ClaimBitrate is SetWeight for a stream that also has needs: it gets floor first, and then as much of wish as
// the others' floors leave, in bits per second. It returns the stream's part of the target, by all claims so far.
func (i *Interceptor) ClaimBitrate(ssrc uint32, floor, wish int, weight float64) int {
	i.mu.Lock()
	defer i.mu.Unlock()
	stream := i.sender.Stream(ssrc)
	if stream == nil {
		return 0
	}
	stream.Claim = share.Claim{Floor: bitrate.Rate(floor), Wish: bitrate.Rate(wish), Weight: boundWeight(weight)}
	return i.sender.Share(i.elapsed(), stream).Int()
}

// boundWeight keeps sums of weights finite and above zero.
func boundWeight(weight float64) float64 {
	const least, most = 1e-12, 1e12
	if weight > least {
		return min(weight, most)
	}
	return least
}

// SetSufficientBitrate takes the payload rate beyond which further bits do not show in a video stream's picture,
// or zero if that is not known. It is no cap: above it, the target leaves more headroom on a link that varies.
func (i *Interceptor) SetSufficientBitrate(ssrc uint32, rate int) {
	i.mu.Lock()
	defer i.mu.Unlock()
	if stream := i.sender.Stream(ssrc); stream != nil {
		stream.Enough = bitrate.Rate(rate).Clamp(0, bitrate.Unlimited)
	}
}

// SetBandwidthLimit takes the peer's b=TIAS as payload and its b=AS as transport, in bits per second, for a
// stream or, with an SSRC of zero, for the whole connection. A negative value is no limit, and zero pauses the
// stream. They hold even under the minimum bitrate. The stream need not have been bound yet.
func (i *Interceptor) SetBandwidthLimit(ssrc uint32, payload, transport int) {
	rate := func(limit int) bitrate.Rate {
		if limit < 0 {
			return bitrate.Unlimited
		}
		return min(bitrate.Rate(limit), bitrate.Unlimited)
	}
	i.mu.Lock()
	defer i.mu.Unlock()
	i.sender.SetBandwidth(i.elapsed(), ssrc, cc.Bandwidth{Payload: rate(payload), Transport: rate(transport)})
}

// SetCompoundRTCP takes what SDP says of RTCP: our CNAME, which follows every report, and whether a=rtcp-rsize
// was agreed. Without that, feedback goes behind an empty report. The defaults are a random name, and agreed.
func (i *Interceptor) SetCompoundRTCP(cname string, reducedSize bool) {
	i.mu.Lock()
	defer i.mu.Unlock()
	i.session.SetCompound(cname, reducedSize)
}

// TolerateFades lets acknowledgements stop for that much longer before frames are held back. It is
// for media that survives such a burst of loss. A real outage then builds that much more backlog.
func (i *Interceptor) TolerateFades(length time.Duration) {
	i.mu.Lock()
	defer i.mu.Unlock()
	i.sender.Fade = max(0, length)
}

// SetMaxAudioBitrate sets the most that AudioBitrate returns, in bits per second. The default of 32,000 suits speech,
// and a rate that is not above zero restores it. Music gets more as far as a fifth of the link, or all with no video.
func (i *Interceptor) SetMaxAudioBitrate(rate int) {
	i.mu.Lock()
	defer i.mu.Unlock()
	i.sender.MostAudio = cmp.Or(bitrate.Rate(max(0, rate)), cc.FullAudio.Rate)
}

// AudioBitrate returns the payload rate at which to encode sound, and how much
// of it to put in a packet. Packets grow longer as the link thins, and the rate
// falls under that of speech only once there is no video to give way, or in an outage.
func (i *Interceptor) AudioBitrate() (bitrate int, packet time.Duration) {
	i.mu.Lock()
	defer i.mu.Unlock()
	plan := i.sender.Stats().Audio
	return plan.Rate.Int(), plan.Packet
}

// ObserveCapture says when the media with an RTP timestamp was captured, so that
// sender reports align a stream exactly with the others. Call it for each frame,
// or not at all: reports then go by when packets are written.
func (i *Interceptor) ObserveCapture(ssrc, timestamp uint32, captured time.Time) {
	i.mu.Lock()
	defer i.mu.Unlock()
	if stream := i.sender.Stream(ssrc); stream != nil {
		stream.OnCapture(captured.Sub(i.settings.control.Epoch), timestamp)
	}
}

// SetMaxPacketRate takes the session's smaxpr, before the remote description is set. See tmmbr.CutMaxPacketRate.
func (i *Interceptor) SetMaxPacketRate(packetsPerSecond int) {
	i.mu.Lock()
	defer i.mu.Unlock()
	i.session.MaxPacketRate = packetsPerSecond
}

// Stats describes an Interceptor. Rates are in bits per second.
type Stats struct {
	// TargetBitrate is as the method of that name returns it.
	TargetBitrate int
	// Reason says in a word what set it, such as "link", "queue" or "undershoot".
	Reason string
	// SustainedBitrate is the target without its brief dips, for a backlog, for repairs or for a silence.
	SustainedBitrate int
	// SentBitrate is all RTP and RTCP, with headers down to IP.
	SentBitrate int
	// BytesAcknowledged counts the RTP sent, with headers, up to the last packet that the peer is known to have.
	BytesAcknowledged int
	// QueueDelay is the queue on the path away from this end, as last acknowledged.
	QueueDelay time.Duration
	// RoundTripTime is from the last report, or zero.
	RoundTripTime time.Duration
	// Recovering is set during an undershoot, and Recoveries counts them.
	Recovering bool
	Recoveries int
	// Plan is that of the latest one.
	Plan tmmbr.Plan
	// VideoPaused is set while the link is too thin for video beside the audio.
	VideoPaused bool
	// UpSwitches counts rises of over 5%.
	UpSwitches int
	// TMMBRReceived and REMBReceived count requests, repeats included.
	TMMBRReceived, REMBReceived int
}

// Stats returns the latest figures.
func (i *Interceptor) Stats() Stats {
	s := i.senderStats()
	return Stats{
		TargetBitrate: s.Target.Int(), Reason: string(s.Reason), SentBitrate: s.Sent.Int(),
		SustainedBitrate: s.Sustained.Int(), QueueDelay: s.Queue, RoundTripTime: s.RTT, BytesAcknowledged: s.Acknowledged,
		Recovering: s.Recovering, Recoveries: s.Recoveries, UpSwitches: s.UpSwitches, VideoPaused: s.Paused,
		TMMBRReceived: s.Requests, REMBReceived: s.REMBs, Plan: tmmbr.Plan(s.Plan.Figures()),
	}
}

func (i *Interceptor) senderStats() cc.SenderStats {
	i = cmp.Or(i.leader.Load(), i)
	i.mu.Lock()
	defer i.mu.Unlock()
	return i.sender.Stats()
}

func (i *Interceptor) elapsed() time.Duration { return i.settings.now().Sub(i.settings.control.Epoch) }

// Close implements interceptor.Interceptor. Packets that are still queued are dropped.
func (i *Interceptor) Close() error {
	i.closeOnce.Do(func() { close(i.closing) })
	i.loop.Wait()
	i.writing.Lock()
	defer i.writing.Unlock()
	i.mu.Lock()
	defer i.mu.Unlock()
	i.timer.Stop()
	i.closed = true
	i.session.DropQueued()
	return nil
}
