package measure

import (
	"time"

	"github.com/pion/rtcp"

	"github.com/vtpeer/vtpeer/internal/cc/filter"
	"github.com/vtpeer/vtpeer/internal/cc/tuning"
	"github.com/vtpeer/vtpeer/internal/rtp/wrap"
)

const (
	baselineMemory = 10 * time.Second
	// Until a path has proved clean, it is taken to have lost priorLost of priorPackets.
	priorLost, priorPackets = 2, 100
	// Over burstLoss in one report, or longestRun in a row, is an outage or an overflow, and not the path's own.
	burstLoss, longestRun = 0.4, 32
	// feedbackLapse is the silence of per-packet feedback after which reports count in its place.
	feedbackLapse = 2 * time.Second
)

// Baseline follows what the peer says of one stream for what its path is like with no
// queue, which is what repair must be fitted to. The zero value is ready for use.
type Baseline struct {
	rtt filter.Floor
	// queued is set if the last report had waited in a queue.
	queued bool
	// These are recent counts, each for less as it ages. forgotten is the part of the prior that has gone so.
	lost, runs, packets, forgotten float64
	at                             time.Duration

	// highest is from the last report, if there was one.
	highest  uint32
	reported bool
	// Per-packet feedback last came at fedAt. It has reached the packet newest, after run that were missing.
	fedAt  time.Duration
	newest uint16
	run    int
}

// OnReport takes a report block. epoch is the wall-clock time at time zero.
func (b *Baseline) OnReport(epoch time.Time, now time.Duration, block rtcp.ReceptionReport) {
	if _, rtt, timed := RoundTrip(epoch, now, block.LastSenderReport, block.Delay); timed {
		b.queued = b.rtt.Above(now, max(rtt, time.Millisecond)) > tuning.TolerableWait
	}
	packets, loss := float64(int32(block.LastSequenceNumber-b.highest)), FractionLost(block)
	if b.reported && !b.isFed(now) && packets > 0 && packets <= wrap.MaxDropout && loss <= burstLoss {
		b.count(now, packets, loss*packets, loss*packets) // a report does not show runs
	}
	b.highest, b.reported = block.LastSequenceNumber, true
}

// OnPacket takes what per-packet feedback says of a packet that was sent for the first time.
func (b *Baseline) OnPacket(now time.Duration, sequence uint16, arrived bool) {
	if b.isFed(now) && int16(sequence-b.newest) <= 0 {
		if arrived { // it was only overtaken
			b.lost, b.runs = max(0, b.lost-1), max(0, b.runs-1/b.Run())
		}
		return
	}
	b.fedAt, b.newest = now, sequence
	if !arrived {
		b.run++
		return
	}
	if b.run <= longestRun {
		b.count(now, float64(b.run+1), float64(b.run), float64(min(b.run, 1)))
	}
	b.run = 0
}

func (b *Baseline) isFed(now time.Duration) bool { return b.fedAt > 0 && now-b.fedAt < feedbackLapse }

func (b *Baseline) count(now time.Duration, packets, lost, runs float64) {
	if b.queued {
		return
	}
	if b.packets == 0 {
		b.at = now
	}
	kept := filter.Decay(now-b.at, baselineMemory)
	b.packets, b.lost, b.runs = b.packets*kept+packets, b.lost*kept+lost, b.runs*kept+runs
	b.forgotten, b.at = 1-(1-b.forgotten)*kept, now
}

// Loss returns the share of packets that the path may lose at random. It is high until the path has proved clean.
func (b *Baseline) Loss() float64 {
	prior := 1 - b.forgotten
	return (b.lost + prior*priorLost) / (b.packets + prior*priorPackets)
}

// ProvenLoss is Loss for what should wait for evidence. It is low until the path has proved lossy.
func (b *Baseline) ProvenLoss() float64 { return b.lost / (b.packets + (1-b.forgotten)*priorPackets) }

// Run returns the mean number of packets that are lost in a row. One lone loss is added, to temper the first few.
func (b *Baseline) Run() float64 { return max(1, (b.lost+1)/(b.runs+1)) }

// RTT returns the round-trip time, or zero if it is not known.
func (b *Baseline) RTT() time.Duration { return b.rtt.Or(0) }
