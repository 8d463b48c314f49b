package sim

import (
	"math/rand/v2"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/ring"
	"github.com/vtpeer/vtpeer/internal/cc"
	"github.com/vtpeer/vtpeer/internal/emulate/netem"
	"github.com/vtpeer/vtpeer/internal/rtp/mtu"
)

const (
	videoSSRC, audioSSRC, repairSSRC, receiverSSRC = 1, 2, 3, 4
	videoClock, audioClock                         = 90000, 48000
	// rtpOverhead is an RTP header with send time and transport-wide number, and all below it.
	rtpOverhead = mtu.TransportOverhead + 12 + 12
	// rtcpOverhead is what a compound packet costs before its contents.
	rtcpOverhead = mtu.TransportOverhead + 4
)

// call is both ends of one call, wired as the interceptors wire them.
type call struct {
	plan      Call
	peer      Peer
	out, back direction
	// ahead and behind hold packets during the call's own share of the delay.
	ahead, behind ring.Queue[delayed]

	sender       *cc.Sender
	video, audio *cc.Outgoing
	pacer        cc.Pacer[*packet]
	encoder      encoder
	sequences    [repairSSRC + 1]uint16
	numbered     int64

	receiver *cc.Receiver
	feedback feedbackRecorder
	cadence  cc.Cadence
	// repairable holds the video packets that the receiver has yet to pass, in order.
	repairable ring.Queue[*packet]

	frameAt, audioAt, pollAt time.Duration
	log                      callLog
}

type packet struct {
	cc.Sent
	number    int64
	payload   int
	timestamp uint32
	frame     *frame
	last      bool
	sentAt    time.Duration
	arrived   bool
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
	if receiverConfig.Max = 10 * config.Max; peer.Obedient {
		senderConfig.Classic, senderConfig.Without = true, cc.Undershoot
	}
	random := rand.New(rand.NewPCG(seed, 2))
	// No two cameras tick together.
	phase := time.Duration(random.Int64N(int64(frameInterval)))
	c := &call{
		plan: plan, peer: peer, out: out, back: back,
		sender: cc.NewSender(senderConfig), receiver: cc.NewReceiver(receiverConfig, receiverSSRC),
		encoder: encoder{random: random}, frameAt: plan.Start + phase, audioAt: plan.Start,
	}
	video := cc.Stream{
		SSRC: videoSSRC, Kind: cc.Video, ClockRate: videoClock,
		TMMBR: peer.TMMBR, REMB: peer.REMB, Undershoots: peer.Undershoots, Feedback: peer.Feedback,
	}
	audio := cc.Stream{SSRC: audioSSRC, Kind: cc.Audio, ClockRate: audioClock}
	c.video, c.audio = &cc.Outgoing{Stream: video}, &cc.Outgoing{Stream: audio}
	c.sender.Add(0, c.video)
	c.sender.Add(0, c.audio)
	for _, stream := range []cc.Stream{video, audio, {SSRC: repairSSRC, Kind: cc.Repair}} {
		c.receiver.Add(&cc.Incoming{Stream: stream})
	}
	return c
}

func (c *call) step(now time.Duration) {
	if now < c.plan.Start {
		return
	}
	for _, queue := range []*ring.Queue[delayed]{&c.ahead, &c.behind} {
		for queue.Len() > 0 && queue.At(0).due <= now {
			d := queue.Pop()
			d.do(max(d.due, now-tick))
		}
	}
	if now >= c.pollAt {
		c.pollAt = now + cc.PollInterval
		c.pollSender(now)
		c.pollReceiver(now)
		c.sendFeedback(now)
		c.log.sample(now, c.sender.Stats())
	}
	c.capture(now)
	for p, ok := c.pacer.Pop(now, c.sender.PacingRate()); ok; p, ok = c.pacer.Pop(now, c.sender.PacingRate()) {
		c.transmit(now, p)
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
		if c.ahead.Push(delayed{due, arrive}); crossed != nil {
			crossed(d)
		}
	})
}

func (c *call) reverse(now time.Duration, size int, arrive func(now time.Duration)) {
	c.back.send(now, rtcpOverhead+size, func(d netem.Delivery[any]) {
		c.behind.Push(delayed{d.Arrive + c.plan.Delay, arrive})
	})
}

// receiverClock reads the receiver's clock, which is offset from the sender's and drifts.
func (c *call) receiverClock(now time.Duration) time.Duration {
	return now + time.Hour + time.Duration(float64(now)*c.plan.Drift)
}
