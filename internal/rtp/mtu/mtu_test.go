package mtu_test

import (
	"testing"

	"github.com/pion/rtp"

	"github.com/vtpeer/vtpeer/internal/rtp/fec"
	"github.com/vtpeer/vtpeer/internal/rtp/mtu"
	"github.com/vtpeer/vtpeer/internal/stream/lattice"
)

// marshal returns a packet with two-byte header extensions of some sizes.
func marshal(t *testing.T, sequence uint16, payload []byte, extensions ...int) []byte {
	header := rtp.Header{Version: 2, SequenceNumber: sequence, Extension: true}
	header.ExtensionProfile = rtp.ExtensionProfileTwoByte
	for i, size := range extensions {
		if err := header.SetExtension(uint8(100+i), make([]byte, size)); err != nil {
			t.Fatal(err)
		}
	}
	packet, err := rtp.Packet{Header: header, Payload: payload}.Marshal()
	if err != nil {
		t.Fatal(err)
	}
	return packet
}

func TestTheWorstPacketJustFitsTheLeastMTU(t *testing.T) {
	const sendTime, transportSequence, originalSequence, gcmTag = 3, 2, 2, 16
	side := len(lattice.Side{Shape: lattice.TwoByTwo}.Append(nil))
	var parities fec.Encoder
	var largest int
	for sequence := range uint16(60) { // far enough for parities with the long mask
		full := make([]byte, mtu.MaxPayload)
		parities.Add(marshal(t, sequence, full, sendTime, transportSequence, mtu.MaxID, mtu.MaxID, side))
		for _, parity := range parities.Parities(fec.Code{Group: fec.MaxGroup, Depth: 1}, false) {
			repeated := fec.AppendRED(make([]byte, originalSequence), 118, parity)
			packet := marshal(t, 0, repeated, sendTime, transportSequence, mtu.MaxID, mtu.MaxID)
			largest = max(largest, len(packet)+gcmTag)
		}
	}
	if largest != 1232 {
		t.Errorf("the largest datagram has %d bytes", largest)
	}
}
