package sim

import (
	"math/rand/v2"
	"time"

	"github.com/pion/interceptor"
	"github.com/pion/rtcp"
	"github.com/pion/sdp/v3"

	"github.com/vtpeer/vtpeer/internal/base/ring"
	"github.com/vtpeer/vtpeer/internal/cc"
	"github.com/vtpeer/vtpeer/internal/cc/session"
	"github.com/vtpeer/vtpeer/internal/cc/tuning"
	"github.com/vtpeer/vtpeer/internal/emulate/netem"
	"github.com/vtpeer/vtpeer/internal/rtp/feedback"
	"github.com/vtpeer/vtpeer/internal/rtp/rfc5104"
	"github.com/vtpeer/vtpeer/internal/rtp/wire"
)

const (
	videoSSRC, audioSSRC, repairSSRC, receiverSSRC = 1, 2, 3, 4
	videoClock, audioClock                         = 90000, 48000
	// cname is as long as the one that a call gives.
	cname = "vtpeer"
)

// call is both ends of one call. Between its modelled encoder and its link, it runs what the interceptors run.
type call struct {
	plan      Call
	peer      Peer
	out, back direction
	// ahead and behind hold packets during the call's own share of the delay.
	ahead, behind ring.Queue[delayed]

	sender       *session.Sender
	video, audio *session.LocalStream
	encoder      encoder
	sequences    [repairSSRC + 1]uint16

	receiver *session.Receiver
	feedback *feedback.Recorder
	remote   [repairSSRC + 1]remoteStream
	// repairable holds the video packets that the receiver has yet to pass, in order.
	repairable ring.Queue[*packet]
	buffer     [wire.MTU]byte

	now, frameAt, audioAt, pollAt, reportAt time.Duration
	log                                     callLog
}

type remoteStream struct {
	control  *session.RemoteStream
	feedback feedback.Stream
}

// packet is RTP on its way. Only its header is kept, since the payload is zeros.
type packet struct {
	header        [32]byte
	ssrc          uint32
	size, payload int
	padding       byte
	// frame and number are set on video.
	frame  *frame
	number int
	// repeats is set on a repair, and captured on sound.
	repeats  *packet
	captured time.Duration
	arrived  bool
}

type delayed struct {
	due time.Duration
	do  func(now time.Duration)
}

func newCall(plan Call, options Options, out, back direction, seed uint64) *call {
	limits := options.Mode.SendsLimits()
	peer := Peer{TMMBR: limits, Undershoots: limits, Feedback: options.Mode.SendsFeedback()}
	if plan.Peer != nil {
		peer = *plan.Peer
	}
	config := cc.Config{
		Bounds: options.Bounds, Classic: options.Mode == cc.ModeClassic, Without: options.Without,
		Epoch: time.Unix(1e9, 0),
	}
	senderConfig, receiverConfig := config, config
	receiverConfig.Max = 10 * config.Max
	if peer.Obedient {
		senderConfig.Classic, senderConfig.Without = true, cc.Undershoot
	}
	random := rand.New(rand.NewPCG(seed, 2))
	// No two cameras tick together.
	phase := time.Duration(random.Int64N(int64(frameInterval)))
	c := &call{
		plan: plan, peer: peer, out: out, back: back,
		sender:   session.NewSender(senderConfig, cname, videoSSRC),
		receiver: session.NewReceiver(receiverConfig, cname, receiverSSRC),
		feedback: feedback.NewRecorder(config.Epoch, receiverSSRC),
		encoder:  encoder{random: random}, frameAt: plan.Start + phase, audioAt: plan.Start,
	}
	video := peer.stream(videoSSRC, "video/VP8", videoClock)
	video.SSRCRetransmission, video.PayloadTypeRetransmission = repairSSRC, repairType
	audio := peer.stream(audioSSRC, "audio/opus", audioClock)
	c.video = c.sender.Bind(0, video, interceptor.RTPWriterFunc(c.transmit))
	c.video.Enough = plan.Enough
	c.audio = c.sender.Bind(0, audio, interceptor.RTPWriterFunc(c.transmit))
	// Package sender watches its packets, and so chooses its own repeats.
	c.sender.Watch(videoSSRC, func(uint16, time.Duration, bool, bool) {})
	for _, info := range []*interceptor.StreamInfo{video, peer.stream(repairSSRC, "video/rtx", videoClock), audio} {
		c.remote[info.SSRC].control = c.receiver.Bind(info)
		c.remote[info.SSRC].feedback, _ = c.feedback.Bind(info)
	}
	return c
}

const repairType = 97

// stream returns what SDP would have settled with the peer.
func (p Peer) stream(ssrc uint32, mimeType string, clockRate uint32) *interceptor.StreamInfo {
	info := &interceptor.StreamInfo{SSRC: ssrc, MimeType: mimeType, ClockRate: clockRate}
	agree := func(agreed bool, feedback interceptor.RTCPFeedback) {
		if agreed {
			info.RTCPFeedback = append(info.RTCPFeedback, feedback)
		}
	}
	agree(p.TMMBR, wire.TMMBR)
	agree(p.REMB, wire.REMB)
	agree(p.Undershoots, wire.Undershoot)
	info.RTPHeaderExtensions = []interceptor.RTPHeaderExtension{{URI: sdp.ABSSendTimeURI, ID: 1}}
	if p.Feedback {
		numbers := interceptor.RTPHeaderExtension{URI: sdp.TransportCCURI, ID: 2}
		info.RTPHeaderExtensions = append(info.RTPHeaderExtensions, numbers)
	}
	return info
}

func (c *call) step(now time.Duration) {
	if now < c.plan.Start {
		return
	}
	c.now = now
	for _, queue := range [...]*ring.Queue[delayed]{&c.ahead, &c.behind} {
		for queue.Len() > 0 && queue.At(0).due <= now {
			d := queue.Pop()
			d.do(max(d.due, now-tick))
		}
	}
	if now >= c.pollAt {
		c.pollAt = now + tuning.PollInterval
		c.pollSender(now)
		c.pollReceiver(now)
		c.log.sample(now, c.sender.Control.Stats())
	}
	c.capture(now)
	for c.sender.Due(now) {
		_ = c.sender.Dequeue(now).Write() // transmit cannot fail
	}
}

// forward carries something to the receiver, and reverse to the sender.
func (c *call) forward(now time.Duration, size int, crossed event, arrive func(now time.Duration)) {
	c.out.send(now, size, func(d netem.Delivery[any]) {
		due := d.Arrive + c.plan.Delay
		if c.plan.Reroute.holds(d.Arrive) {
			due += c.plan.Reroute.Delay
		}
		if c.ahead.Len() > 0 {
			due = max(due, c.ahead.Last().due)
		}
		c.ahead.Push(delayed{due, arrive})
		if crossed != nil {
			crossed(d)
		}
	})
}

func (c *call) reverse(now time.Duration, size int, arrive func(now time.Duration)) {
	c.back.send(now, size, func(d netem.Delivery[any]) {
		c.behind.Push(delayed{d.Arrive + c.plan.Delay, arrive})
	})
}

// asParsed returns a packet as Pion would hand it over, which for TMMBR and TMMBN is as raw bytes.
func asParsed(packet rtcp.Packet) rtcp.Packet {
	if message, ok := packet.(*rfc5104.Message); ok {
		raw, _ := message.Marshal() // the controller made it
		return new(rtcp.RawPacket(raw))
	}
	return packet
}

// receiverClock reads the receiver's clock, which is offset from the sender's and drifts.
func (c *call) receiverClock(now time.Duration) time.Duration {
	return now + time.Hour + time.Duration(float64(now)*c.plan.Drift)
}
