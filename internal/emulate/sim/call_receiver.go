package sim

import (
	"time"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"

	"github.com/vtpeer/vtpeer/internal/cc/filter"
	"github.com/vtpeer/vtpeer/internal/rtp/compound"
)

func (c *call) receive(now time.Duration, p *packet) {
	c.log.onArrived(now, p)
	raw, stream := c.buffer[:p.size], c.remote[p.ssrc]
	copy(raw, p.header[:])
	if p.padding > 0 {
		raw[p.size-1] = p.padding
	}
	c.receiver.OnRTP(c.receiverClock(now), stream.control, raw)
	c.feedback.OnRTP(c.receiverClock(now), stream.feedback, raw)
	// Every gap draws one NACK, so that repairs take their share of the link.
	for p.frame != nil && c.repairable.Len() > 0 && (*c.repairable.At(0)).number <= p.number {
		if missing := c.repairable.Pop(); !missing.arrived {
			missing.frame.nacked = now
			c.reverse(now, nackSize, func(now time.Duration) {
				c.write(now, c.video, rtp.Header{SSRC: repairSSRC}, &packet{payload: missing.payload, repeats: missing})
			})
		}
	}
}

var nackSize = compound.WireSize([]rtcp.Packet{&rtcp.TransportLayerNack{Nacks: make([]rtcp.NackPair, 1)}})

func (c *call) pollReceiver(now time.Duration) {
	if packets := c.receiver.Poll(c.receiverClock(now)); packets != nil && c.reportIsDue(now) {
		c.sendBack(now, packets...)
	}
	for _, packet := range c.feedback.Poll(c.receiverClock(now)) {
		if c.peer.FeedbackEnds == 0 || now < c.peer.FeedbackEnds {
			c.sendBack(now, packet)
		}
	}
}

// reportIsDue keeps a peer with an interval of its own to RFC 3550's random timer.
func (c *call) reportIsDue(now time.Duration) bool {
	if c.peer.ReportInterval == 0 {
		return true
	}
	if now < c.reportAt {
		return false
	}
	c.reportAt = now + filter.Scale(c.peer.ReportInterval, 0.5+c.encoder.random.Float64())
	return true
}

func (c *call) sendBack(now time.Duration, datagram ...rtcp.Packet) {
	c.reverse(now, compound.WireSize(datagram), func(now time.Duration) {
		for _, packet := range datagram {
			c.sender.OnRTCP(now, asParsed(packet))
		}
	})
}
