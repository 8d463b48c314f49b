package sender

import (
	"encoding/binary"
	"slices"
	"sync"
	"time"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"
	"github.com/pion/sdp/v3"

	"github.com/vtpeer/vtpeer/internal/rtp/repair"
	"github.com/vtpeer/vtpeer/internal/rtp/wire"
)

// retransmitter sends a video track's lost packets again. It is safe for concurrent use.
type retransmitter struct {
	track *track

	// sending keeps retransmissions in order. It is taken first, and held while the controller is called.
	sending  sync.Mutex
	sequence uint16

	mu       sync.Mutex
	resender repair.Resender
	timer    *time.Timer
}

func newRetransmitter(t *track) *retransmitter {
	r := &retransmitter{track: t, sequence: firstSequence()}
	t.feedback.onNACK(r.onNACK)
	t.fates.watch(r.onFate)
	return r
}

// keep takes a packet that is about to leave.
func (r *retransmitter) keep(header *rtp.Header, payload []byte) {
	packet := &rtp.Packet{Header: header.Clone(), Payload: slices.Clone(payload)}
	r.change(func(now time.Duration) { r.resender.Add(now, packet) })
}

func (r *retransmitter) follow(plan repair.Plan, rtt time.Duration) {
	r.change(func(time.Duration) { r.resender.Plan, r.resender.RTT = plan, rtt })
}

func (r *retransmitter) abandon() { r.change(func(time.Duration) { r.resender.Abandon() }) }

func (r *retransmitter) onNACK(nack *rtcp.TransportLayerNack) {
	r.change(func(now time.Duration) {
		for _, pair := range nack.Nacks {
			for sequence := range pair.Range {
				r.resender.OnNACK(now, sequence)
			}
		}
	})
}

func (r *retransmitter) onFate(f fate) {
	r.change(func(now time.Duration) { r.resender.OnFate(now, f.sequence, f.resent, f.arrived) })
}

// change runs something on the resender, and sets the timer for what is then waiting.
func (r *retransmitter) change(run func(now time.Duration)) {
	r.mu.Lock()
	defer r.mu.Unlock()
	now := r.track.now()
	run(now)
	switch due, waiting := r.resender.Next(); {
	case waiting && r.timer == nil:
		r.timer = time.AfterFunc(due-now, r.sendDue)
	case waiting:
		r.timer.Reset(due - now)
	}
}

func (r *retransmitter) sendDue() {
	r.sending.Lock()
	defer r.sending.Unlock()
	var due []*rtp.Packet
	r.change(func(now time.Duration) { due = r.resender.Due(now) })
	bound := r.track.inUse.Load()
	if bound == nil || r.track.local.bound.Load() == nil {
		return
	}
	for _, packet := range due {
		header, payload := packet.Header.Clone(), packet.Payload
		if bound.hasRTX() { // RFC 4588, section 4
			payload = append(binary.BigEndian.AppendUint16(nil, header.SequenceNumber), payload...)
			r.sequence++
			header.SSRC, header.PayloadType, header.SequenceNumber = bound.rtx.ssrc, bound.rtx.payloadType, r.sequence
			header.Padding, header.PaddingSize = false, 0
			bound.markAsRepair(&header)
		}
		_, _ = bound.out.WriteRTP(&header, payload) // the peer takes it for lost, and asks again
	}
}

// markAsRepair turns a packet's RID into that of the layer which it repairs (RFC 8852).
func (b *binding) markAsRepair(header *rtp.Header) {
	id, repairedID := b.extensions[sdp.SDESRTPStreamIDURI], b.extensions[sdp.SDESRepairRTPStreamIDURI]
	if rid := header.GetExtension(id); id != 0 && rid != nil {
		_ = header.DelExtension(id) // it is there
		if repairedID != 0 {
			_ = wire.SetExtension(header, repairedID, rid) // it fitted before
		}
	}
}
