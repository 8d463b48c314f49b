package repair_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/pion/rtp"

	"github.com/vtpeer/vtpeer/internal/rtp/fec"
	"github.com/vtpeer/vtpeer/internal/rtp/repair"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

// keeping returns a resender with a hundred packets from time zero, whose numbers wrap.
func keeping(plan repair.Plan) *repair.Resender {
	r := &repair.Resender{Plan: plan, RTT: 100 * ms}
	for i := range 100 {
		r.Add(0, packet(uint16(65500+i)))
	}
	return r
}

func packet(sequence uint16) *rtp.Packet {
	return &rtp.Packet{Header: rtp.Header{SequenceNumber: sequence}, Payload: []byte{1}}
}

// drain lists what is waiting, as number@time.
func drain(r *repair.Resender) (sent []string) {
	for due, waiting := r.Next(); waiting; due, waiting = r.Next() {
		for _, p := range r.Due(due) {
			sent = append(sent, fmt.Sprint(p.SequenceNumber, "@", due))
		}
	}
	return sent
}

func wantSent(t *testing.T, r *repair.Resender, list string) {
	t.Helper()
	want.Equal(t, "retransmissions", fmt.Sprint(drain(r)), list)
}

var twice = repair.Plan{Copies: 2, Spacing: 20 * ms}

func TestCopiesAreSpacedOut(t *testing.T) {
	r := keeping(twice)
	r.OnNACK(100*ms, 65535)
	r.OnNACK(110*ms, 3)
	wantSent(t, r, "[65535@100ms 3@110ms 65535@120ms 3@130ms]")
}

func TestAPacketIsResentOnceInARoundTrip(t *testing.T) {
	r := keeping(repair.Plan{})
	for _, at := range []time.Duration{100 * ms, 110 * ms, 190 * ms, 210 * ms} {
		r.OnNACK(at, 3)
	}
	wantSent(t, r, "[3@100ms 3@210ms]")
}

func TestFeedbackRepairsWithoutANACK(t *testing.T) {
	r := keeping(twice)
	r.OnFate(100*ms, 3, false, false)
	r.OnNACK(105*ms, 3)
	wantSent(t, r, "[3@100ms 3@120ms]")
	r.OnFate(200*ms, 3, true, false)
	wantSent(t, r, "[]")
	r.OnFate(220*ms, 3, true, false)
	wantSent(t, r, "[3@220ms 3@240ms]")
}

func TestFeedbackLeavesALossToFEC(t *testing.T) {
	r := keeping(repair.Plan{Code: fec.Code{Group: 2, Depth: 1}})
	r.OnFate(100*ms, 3, false, false)
	wantSent(t, r, "[]")
}

func TestAbandonedPacketsAreNotResentButLaterOnesAre(t *testing.T) {
	r := keeping(repair.Plan{})
	r.OnNACK(100*ms, 3)
	r.Abandon()
	r.Add(100*ms, packet(64))
	r.OnNACK(200*ms, 4)
	r.OnNACK(200*ms, 64)
	wantSent(t, r, "[64@200ms]")
}

func TestAPacketThatArrivedIsNotResent(t *testing.T) {
	r := keeping(twice)
	r.OnNACK(100*ms, 3)
	r.Due(100 * ms)
	r.OnFate(110*ms, 3, false, true)
	r.OnNACK(300*ms, 3)
	wantSent(t, r, "[]")
}

func TestAnOverflowGetsFewCopies(t *testing.T) {
	r := keeping(twice)
	for sequence := range 1 << 16 {
		r.OnNACK(100*ms, uint16(sequence))
	}
	want.Equal(t, "retransmissions", len(drain(r)), 110)
}

func TestOldPacketsAreForgotten(t *testing.T) {
	r := keeping(repair.Plan{})
	r.Add(2*time.Second, packet(64))
	r.OnNACK(2*time.Second, 63)
	r.OnNACK(2*time.Second, 64)
	wantSent(t, r, "[64@2s]")
}
