package session

import (
	"slices"

	"github.com/pion/rtp"

	"github.com/vtpeer/vtpeer/internal/base/ring"
	"github.com/vtpeer/vtpeer/internal/rtp/flexfec"
)

// maxKept is all that one FlexFEC packet can cover, with room for retransmissions in between.
const maxKept = flexfec.MaxCovered + 32

// protection makes an application's FlexFEC agree with the wire, by keeping the packets that last left.
// An encoder above the pacer saw them before they were stamped, so its parity is worked out again.
// One below it sees the stamps, but holds on to the packets' memory until its batch is full.
type protection struct {
	ssrc    uint32
	kept    ring.Queue[*Packet]
	scratch []byte
}

// keep takes a packet of the stream as it leaves.
func (f *protection) keep(p *Packet) {
	if f.kept.Len() == maxKept {
		f.kept.Pop().release()
	}
	p.kept = true
	f.kept.Push(p)
}

// reseal makes a FlexFEC packet's parity that of the packets as they left. It reports false if some never did.
func (f *protection) reseal(repair *Packet) bool {
	header, known := flexfec.Parse(repair.payload)
	if !known || header.SSRC != repair.stream.SSRC {
		return true
	}
	parity, found := header.Reset(repair.payload), 0
	for n := range f.kept.Len() {
		if p := *f.kept.At(n); p.kind == repair.kind && header.Covers(p.header.SequenceNumber) {
			parity, found = header.Add(parity, f.marshal(p)), found+1
		}
	}
	repair.payload = parity
	return found == header.Count()
}

// marshal returns a packet's bytes, which are valid until the next call.
func (f *protection) marshal(p *Packet) []byte {
	packet := rtp.Packet{Header: p.header, Payload: p.payload}
	size := packet.MarshalSize()
	f.scratch = slices.Grow(f.scratch[:0], size)[:size]
	_, _ = packet.MarshalTo(f.scratch) // what fails here was not written either
	return f.scratch
}

// stampsFirst moves a header's last extensions to its front. libwebrtc zeroes send times and transport-wide
// numbers before it rebuilds a packet. That spoils only the same fields, as long as all packets have them in one place.
func stampsFirst(header *rtp.Header, stamps int) {
	slices.Reverse(header.Extensions)
	slices.Reverse(header.Extensions[:stamps])
	slices.Reverse(header.Extensions[stamps:])
}
