package sim

import (
	"time"

	"github.com/pion/interceptor"
	"github.com/pion/rtp"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/cc/session"
	"github.com/vtpeer/vtpeer/internal/emulate/netem"
	"github.com/vtpeer/vtpeer/internal/rtp/compound"
	"github.com/vtpeer/vtpeer/internal/rtp/mtu"
	"github.com/vtpeer/vtpeer/internal/rtp/rtptime"
	"github.com/vtpeer/vtpeer/internal/rtp/wire"
)

var zeros [wire.MTU]byte

func (c *call) capture(now time.Duration) {
	live, control := !c.plan.Pause.holds(now), c.sender.Control
	if now >= c.audioAt {
		plan := control.Stats().Audio
		c.audioAt += plan.Packet
		if live {
			header := rtp.Header{SSRC: audioSSRC, Timestamp: rtptime.Ticks(now, audioClock)}
			c.write(now, c.audio, header, &packet{payload: int(plan.Rate.Bytes(plan.Packet)), captured: now - plan.Packet})
		}
	}
	if now < c.frameAt {
		return
	}
	c.frameAt += frameInterval
	rate := control.FrameRate(now, &c.video.Outgoing)
	if !live || rate == 0 {
		return
	}
	if c.plan.Still.holds(now) {
		rate = min(rate, max(c.plan.StillRate, bitrate.Kbps))
	}
	size := c.encoder.frameBytes(rate)
	count := mtu.PacketsFor(size)
	f := &frame{captured: now, bytes: size, missing: count, awaited: count}
	c.log.frames = append(c.log.frames, f)
	for i := range count {
		header := rtp.Header{SSRC: videoSSRC, Timestamp: rtptime.Ticks(now, videoClock), Marker: i == count-1}
		if !c.write(now, c.video, header, &packet{payload: size / count, frame: f}) {
			f.nacked = now // the gap that it leaves is seen at once
		}
	}
}

// write numbers a packet and hands it over, as an application does, and reports whether it will be sent.
func (c *call) write(now time.Duration, stream *session.LocalStream, header rtp.Header, p *packet) bool {
	c.sequences[header.SSRC]++
	header.Version, header.SequenceNumber = 2, c.sequences[header.SSRC]
	copied, err := stream.Copy(&header, zeros[:p.payload], interceptor.Attributes{packetKey{}: p})
	return err == nil && c.sender.Enqueue(now, copied)
}

// packetKey is the attribute that takes a packet's record through the pacer.
type packetKey struct{}

// transmit takes a packet as it leaves the pacer.
func (c *call) transmit(header *rtp.Header, payload []byte, attributes interceptor.Attributes) (int, error) {
	p, written := attributes.Get(packetKey{}).(*packet)
	if !written {
		p = &packet{payload: len(payload)} // the pacer's own padding
	}
	p.ssrc, p.padding = header.SSRC, header.PaddingSize
	headerSize, err := header.MarshalTo(p.header[:])
	p.size = headerSize + p.payload + int(p.padding)
	if p.frame != nil {
		p.number = c.log.videoSent
		c.repairable.Push(p)
		c.log.videoSent++
	}
	c.log.sent.add(c.now, p.size+mtu.TransportOverhead)
	c.forward(c.now, p.size+mtu.TransportOverhead,
		func(d netem.Delivery[any]) { c.log.onCrossed(p, d) },
		func(now time.Duration) { c.receive(now, p) })
	return p.size, err
}

func (c *call) pollSender(now time.Duration) {
	for _, packets := range c.sender.Poll(now) {
		for _, datagram := range c.sender.Datagrams(packets) {
			c.forward(now, compound.WireSize(datagram), nil, func(now time.Duration) {
				for _, packet := range datagram {
					c.receiver.OnRTCP(c.receiverClock(now), asParsed(packet))
				}
			})
		}
	}
}
