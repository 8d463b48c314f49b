package measure

import (
	"time"

	"github.com/pion/rtcp"

	"github.com/vtpeer/vtpeer/internal/cc/filter"
	"github.com/vtpeer/vtpeer/internal/cc/tuning"
	"github.com/vtpeer/vtpeer/internal/rtp/rtptime"
)

// RoundTrip reads the two times by which a report block or a DLRR echoes one of our reports. It returns
// when that report left, and the round-trip time. epoch is the wall-clock time at time zero.
func RoundTrip(epoch time.Time, now time.Duration, echoed, held uint32) (sentAt, rtt time.Duration, ok bool) {
	age := rtptime.FromCompact(rtptime.Middle(rtptime.ToNTP(epoch.Add(now))) - echoed)
	rtt = age - rtptime.FromCompact(held)
	return now - age, max(0, rtt), echoed != 0 && age < time.Minute && rtt > -time.Millisecond
}

// FractionLost returns a report block's, from 0 to 1.
func FractionLost(block rtcp.ReceptionReport) float64 { return float64(block.FractionLost) / 256 }

const (
	baselineMemory = 10 * time.Second
	// Until a path has proved clean, it is taken to have lost priorLost of priorPackets.
	priorLost, priorPackets = 2, 100
	// burstLoss in one report is an outage or an overflow, and not the path's own.
	burstLoss = 0.4
	// maxDropout is RFC 3550's longest step in sequence numbers that is no restart.
	maxDropout = 3000
)

// Baseline follows the reports on one stream for what its path is like with no
// queue, which is what repair must be fitted to. The zero value is ready for use.
type Baseline struct {
	rtt filter.Floor
	// lost and packets are recent counts, each for less as it ages.
	lost, packets float64
	at            time.Duration
	highest       uint32
}

// OnReport takes a report block. epoch is the wall-clock time at time zero.
func (b *Baseline) OnReport(epoch time.Time, now time.Duration, block rtcp.ReceptionReport) {
	var wait time.Duration
	if _, rtt, timed := RoundTrip(epoch, now, block.LastSenderReport, block.Delay); timed {
		wait = b.rtt.Above(now, max(rtt, time.Millisecond))
	}
	packets, loss := float64(int32(block.LastSequenceNumber-b.highest)), FractionLost(block)
	b.highest = block.LastSequenceNumber
	if b.packets == 0 {
		b.lost, b.packets, b.at = priorLost, priorPackets, now
		return
	}
	if packets <= 0 || packets > maxDropout || wait > tuning.TolerableWait || loss > burstLoss {
		return
	}
	kept := filter.Decay(now-b.at, baselineMemory)
	b.lost, b.packets, b.at = b.lost*kept+loss*packets, b.packets*kept+packets, now
}

// Loss returns the share of packets that the path loses at random.
func (b *Baseline) Loss() float64 {
	if b.packets == 0 {
		return float64(priorLost) / priorPackets
	}
	return b.lost / b.packets
}

// RTT returns the round-trip time, or zero if it is not known.
func (b *Baseline) RTT() time.Duration { return b.rtt.Or(0) }
