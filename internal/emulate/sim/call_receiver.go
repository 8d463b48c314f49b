package sim

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/cc"
	"github.com/vtpeer/vtpeer/internal/rtp/wrap"
)

func (c *call) receive(now time.Duration, p *packet) {
	p.arrived = true
	c.receiver.OnPacket(c.receiverClock(now), c.receiver.Stream(p.SSRC), cc.Received{
		Sequence: p.Sequence, Timestamp: p.timestamp, EndsFrame: p.last,
		Payload: p.payload, Overhead: rtpOverhead, Sent: p.sentAt, Timed: true,
	})
	if c.peer.Feedback {
		c.cadence.OnMedia(p.Size)
		c.feedback.record(p.number, c.receiverClock(now))
	}
	if p.Kind != cc.Video {
		return
	}
	// Every gap draws one NACK, so that repairs take their share of the link.
	for c.repairable.Len() > 0 && (*c.repairable.At(0)).number <= p.number {
		if missing := c.repairable.Pop(); !missing.arrived {
			c.reverse(now, 16, func(now time.Duration) {
				c.enqueue(now, c.video, repairSSRC, &packet{payload: missing.payload})
			})
		}
	}
}

func (c *call) pollReceiver(now time.Duration) {
	out := c.receiver.Poll(c.receiverClock(now))
	if len(out.Reports) == 0 {
		return
	}
	c.reverse(now, 8+24*len(out.Reports)+20*len(out.TMMBR), func(now time.Duration) {
		c.sender.OnHeard(now, receiverSSRC)
		for _, block := range out.Reports {
			c.sender.OnReport(now, block)
		}
		for _, request := range out.TMMBR {
			stream := request.SSRC
			request.SSRC = receiverSSRC
			c.sender.OnRequest(now, stream, request)
		}
		if out.REMB > 0 {
			c.sender.OnREMB(now, out.REMB)
		}
	})
}

// feedbackRecorder gathers arrival times between two feedback messages.
type feedbackRecorder struct {
	arrivals map[int64]time.Duration
	// The message covers the packets from first up to end.
	first, end int64
}

func (f *feedbackRecorder) record(number int64, at time.Duration) {
	if f.arrivals == nil {
		f.arrivals = map[int64]time.Duration{}
	}
	f.arrivals[number], f.end = at.Truncate(250*time.Microsecond), max(f.end, number+1)
}

func (c *call) sendFeedback(now time.Duration) {
	message := c.feedback
	if !c.cadence.Due(now, cc.FeedbackInterval) || len(message.arrivals) == 0 {
		return
	}
	c.cadence.OnSent(now)
	c.feedback = feedbackRecorder{first: message.end, end: message.end}
	if c.peer.FeedbackEnds > 0 && now >= c.peer.FeedbackEnds {
		return
	}
	c.reverse(now, 24+len(message.arrivals), func(now time.Duration) {
		c.sender.OnFeedback(now, func(p *cc.Sent) (cc.Fate, time.Duration) {
			number := wrap.Nearest(message.end, p.Transport)
			if at, arrived := message.arrivals[number]; arrived {
				return cc.Arrived, at
			}
			if message.first <= number && number < message.end {
				return cc.Missing, 0
			}
			return cc.Unreported, 0
		})
	})
}
