package measure

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/pion/rtcp"
)

func sendEvery(gap time.Duration, count int) *SendHistory {
	var h SendHistory
	for i := range count {
		h.OnSent(time.Duration(i)*gap, Sent{SSRC: 1, Sequence: uint16(i), Size: 1000})
	}
	return &h
}

func TestTheBacklogIsAnAcknowledgementBroughtUpToDate(t *testing.T) {
	h := sendEvery(4*ms, 51) // 2 Mbit/s for 200 ms
	ack, _ := h.Find(1, 0)
	h.Acknowledge(ack, 100*ms)
	// 100 ms were queued, and 50 packets take 800 ms more. Less the time since, and the last frame itself.
	within(t, "the backlog", h.Backlog(200*ms, 500*kbps), 580*ms, 610*ms)
	within(t, "the backlog on a fast link", h.Backlog(200*ms, 100_000*kbps), 0, 0)
}

func TestFeedbackCountsEachPacketOnce(t *testing.T) {
	h := sendEvery(ms, 3)
	for _, step := range []struct {
		fates         [3]Fate
		acks, missing int
	}{
		{[3]Fate{Arrived, Missing, Arrived}, 2, 1},
		{[3]Fate{Arrived, Missing, Arrived}, 0, 0},
		{[3]Fate{Missing, Arrived, Unreported}, 1, -1},
	} {
		acks, _, missing := h.Read(0, func(p *Sent) (Fate, time.Duration) { return step.fates[p.Sequence], 0 })
		within(t, "the number of acknowledgements", len(acks), step.acks, step.acks)
		within(t, "the number missing", missing, step.missing, step.missing)
	}
}

func TestTheHistoryIsBoundedWhileNothingIsAcknowledged(t *testing.T) {
	within(t, "its length", sendEvery(ms, 3*maxHistory).log.Len(), 0, maxHistory)
}

func TestFrequentAcknowledgementsAreSoonOverdue(t *testing.T) {
	var timing AckTiming
	for now := time.Second; now < 2*time.Second; now += 40 * ms {
		timing.OnAck(now, now-100*ms)
	}
	_, alarm := timing.Lateness(150 * ms)
	within(t, "the alarm when one is due", alarm, 0, 0)
	overdue, _ := timing.Lateness(300 * ms)
	within(t, "the time overdue", overdue, 80*ms, 80*ms)
}

func TestReportsOnARandomTimerAreNeverOverdue(t *testing.T) {
	for _, mean := range []time.Duration{time.Second, 4100 * ms} {
		for seed := range uint64(50) {
			var timing AckTiming
			random := rand.New(rand.NewPCG(seed, 0))
			for now := time.Second; now < 5*time.Minute; {
				timing.OnRandomTimer(now)
				timing.OnAck(now, now-50*ms)
				gap := time.Duration((0.5 + random.Float64()) * float64(mean))
				overdue, _ := timing.Lateness(gap)
				within(t, "the time overdue", overdue, 0, 0)
				now += gap
			}
		}
	}
}

func TestTheBaselineLearnsRandomLossButNotAnOutage(t *testing.T) {
	var b Baseline
	for i := range 300 {
		block := rtcp.ReceptionReport{LastSequenceNumber: uint32(20 * i), FractionLost: 13}
		if i%50 == 0 {
			block.FractionLost = 200
		}
		b.OnReport(time.Unix(1e9, 0), time.Duration(i)*100*ms, block)
	}
	within(t, "the loss", b.Loss(), 0.049, 0.052)
}
