package cc

import (
	"math"
	"time"

	"github.com/pion/rtcp"
	"github.com/vtpeer/vtpeer/internal/rtp/continuity"
)

// Path follows the reports on one stream for what its path is like with no
// queue, which is what repair must be fitted to. The zero value is ready for use.
type Path struct {
	rtt delayFloor
	// lost and packets are recent counts, each for less as it ages.
	lost, packets float64
	at            time.Duration
	highest       uint32
	reported      bool
}

const (
	pathMemory = 10 * time.Second
	// Until a path has proved clean, it is taken to have lost priorLost of priorPackets.
	priorLost, priorPackets = 2, 100
	// burstLoss in one report is an outage or an overflow, and not the path's own.
	burstLoss = 0.4
)

// OnReport takes a report block. epoch is the wall-clock time at time zero.
func (p *Path) OnReport(epoch time.Time, now time.Duration, block rtcp.ReceptionReport) {
	var wait time.Duration
	if _, rtt, timed := timeReport(epoch, now, block); timed {
		wait = p.rtt.above(now, max(rtt, time.Millisecond))
	}
	packets, loss := float64(int32(block.LastSequenceNumber-p.highest)), float64(block.FractionLost)/256
	if !p.reported {
		p.lost, p.packets, p.at, p.reported, packets = priorLost, priorPackets, now, true, 0
	}
	if p.highest = block.LastSequenceNumber; packets <= 0 || packets > continuity.MaxDropout || wait > tolerableWait || loss > burstLoss {
		return
	}
	kept := math.Exp(-(now - p.at).Seconds() / pathMemory.Seconds())
	p.lost, p.packets, p.at = p.lost*kept+loss*packets, p.packets*kept+packets, now
}

// Loss returns the share of packets that the path loses at random.
func (p *Path) Loss() float64 {
	if !p.reported {
		return float64(priorLost) / priorPackets
	}
	return p.lost / p.packets
}

// RTT returns the round-trip time, or zero if it is not known.
func (p *Path) RTT() time.Duration { return p.rtt.or(0) }
