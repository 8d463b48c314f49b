package sim

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/cc"
	"github.com/vtpeer/vtpeer/internal/emulate/netem"
	"github.com/vtpeer/vtpeer/internal/rtp/mtu"
	"github.com/vtpeer/vtpeer/internal/rtp/rtptime"
)

func (c *call) capture(now time.Duration) {
	live := !c.plan.Pause.holds(now) && !c.sender.Halted()
	if now >= c.audioAt {
		plan := c.sender.Stats().Audio
		if c.audioAt += plan.Packet; live {
			size := int(plan.Rate.Bytes(plan.Packet))
			c.enqueue(now, c.audio, audioSSRC, &packet{payload: size, timestamp: rtptime.Ticks(now, audioClock)})
		}
	}
	if now < c.frameAt {
		return
	}
	c.frameAt += frameInterval
	rate := c.sender.FrameRate(now, c.video)
	if !live || rate == 0 {
		return
	}
	if c.plan.Still.holds(now) {
		rate = min(rate, max(c.plan.StillRate, bitrate.Kbps))
	}
	size := c.encoder.frameBytes(rate)
	count := mtu.PacketsFor(size)
	f := &frame{captured: now, missing: count}
	c.log.frames = append(c.log.frames, f)
	for i := range count {
		c.enqueue(now, c.video, videoSSRC, &packet{payload: size / count, timestamp: rtptime.Ticks(now, videoClock), frame: f, last: i == count-1})
	}
}

func (c *call) enqueue(now time.Duration, stream *cc.Outgoing, ssrc uint32, p *packet) {
	c.sequences[ssrc]++
	kind := c.sender.OnWritten(now, stream, ssrc, c.sequences[ssrc], p.timestamp, p.payload)
	p.Sent = cc.Sent{SSRC: ssrc, Sequence: c.sequences[ssrc], Kind: kind, Size: p.payload + rtpOverhead}
	if kind != cc.Repair || c.sender.AdmitRepair(now, p.Size) {
		c.pacer.Push(now, kind, p.Size, p)
	}
}

func (c *call) transmit(now time.Duration, p *packet) {
	p.number, p.sentAt = c.numbered, now
	p.Transport, p.Numbered = uint16(c.numbered), true
	c.numbered++
	c.sender.OnSent(now, p.Sent, p.payload)
	if p.Kind == cc.Video {
		c.repairable.Push(p)
		c.log.videoSent++
	}
	c.log.sent.add(now, p.Size)
	c.forward(now, p.Size,
		func(d netem.Delivery[any]) { c.log.onCrossed(p, d) },
		func(now time.Duration) { c.receive(now, p) })
}

func (c *call) pollSender(now time.Duration) {
	if c.sender.Probe(now) {
		for range cc.ProbePackets {
			c.enqueue(now, c.video, repairSSRC, &packet{payload: cc.ProbeBytes})
		}
	}
	for _, a := range c.sender.Poll(now) {
		size := rtcpOverhead + 28
		if a.Notify {
			size += 12 + 8*len(a.Set)
		}
		c.sender.OnControlSent(size)
		c.forward(now, size, nil, func(now time.Duration) {
			c.receiver.OnSenderReport(c.receiverClock(now), a.Report.SSRC, a.Report.NTPTime)
			if a.Notify {
				c.receiver.OnNotification(c.receiverClock(now), a.Report.SSRC, a.Set)
			}
		})
	}
}
