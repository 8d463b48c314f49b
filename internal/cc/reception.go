package cc

import (
	"math"
	"time"

	"github.com/pion/rtcp"

	"github.com/vtpeer/vtpeer/internal/rtp/continuity"
	"github.com/vtpeer/vtpeer/internal/rtp/rtptime"
)

// reception keeps RFC 3550's statistics on one stream.
type reception struct {
	first, highest int64
	received       int64
	// priorExpected and priorReceived are the counts at the last report.
	priorExpected, priorReceived int64

	transit, jitter time.Duration
	lsr             uint32
	lsrAt           time.Duration
}

// onPacket returns how many packets one shows to be missing, or -1 if it was one of them.
func (r *reception) onPacket(now time.Duration, at continuity.Position) (missing int) {
	transit := now - at.Captured
	if r.received == 0 || at.Break.Renumbers() {
		if at.Break.Cause == continuity.SourceChanged {
			r.lsr = 0
		}
		*r = reception{first: at.Number, highest: at.Number - 1, transit: transit, lsr: r.lsr, lsrAt: r.lsrAt}
	}
	r.received++
	if !at.Suspect {
		r.jitter += ((transit - r.transit).Abs() - r.jitter) / 16
		r.transit = transit
	}
	if at.Number <= r.highest {
		return -1
	}
	missing, r.highest = int(at.Number-r.highest-1), at.Number
	return missing
}

func (r *reception) report(now time.Duration, ssrc, clockRate uint32) rtcp.ReceptionReport {
	expected := r.highest - r.first + 1
	block := rtcp.ReceptionReport{
		SSRC:               ssrc,
		TotalLost:          uint32(max(0, min(expected-r.received, 1<<23-1))),
		LastSequenceNumber: uint32(r.highest - r.first&^math.MaxUint16), // cycles count from the last restart
		Jitter:             uint32(min(r.jitter.Seconds()*float64(clockRate), math.MaxUint32)),
		LastSenderReport:   r.lsr,
	}
	if due := expected - r.priorExpected; due > 0 {
		block.FractionLost = uint8(max(0, min(255, (due-(r.received-r.priorReceived))*256/due)))
	}
	if r.lsr != 0 {
		block.Delay = rtptime.ToCompact(now - r.lsrAt)
	}
	r.priorExpected, r.priorReceived = expected, r.received
	return block
}
