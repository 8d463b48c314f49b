package flexfec_test

import (
	"bytes"
	"testing"

	pion "github.com/pion/interceptor/pkg/flexfec"
	"github.com/pion/rtp"
	"pgregory.net/rapid"

	"github.com/vtpeer/vtpeer/internal/rtp/flexfec"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

func TestParityIsThatOfPionsEncoder(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		first := rapid.Uint16().Draw(r, "first")
		media := make([]rtp.Packet, rapid.IntRange(1, flexfec.MaxCovered).Draw(r, "packets"))
		for n := range media {
			header := rtp.Header{Version: 2, SSRC: 7, SequenceNumber: first + uint16(n), Timestamp: uint32(n), Marker: n%3 == 0}
			media[n] = rtp.Packet{Header: header, Payload: rapid.SliceOfN(rapid.Byte(), 0, 8).Draw(r, "payload")}
		}
		for _, repair := range pion.NewFlexEncoder03(49, 8).EncodeFec(media, rapid.Uint32Range(1, 4).Draw(r, "repairs")) {
			header, ok := flexfec.Parse(repair.Payload)
			want.True(t, "it parses", ok)
			parity, covered := header.Reset(bytes.Clone(repair.Payload)), 0
			for _, packet := range media {
				if raw, _ := packet.Marshal(); header.Covers(packet.SequenceNumber) {
					parity, covered = header.Add(parity, raw), covered+1
				}
			}
			want.Equal(t, "packets covered", header.Count(), covered)
			want.Equal(t, "the parity", string(parity), string(repair.Payload))
		}
	})
}

func FuzzParse(f *testing.F) {
	f.Add([]byte{8: 1, 18: 0xC0, 19: 0})
	f.Add([]byte{8: 1, 22: 0})
	f.Fuzz(func(t *testing.T, payload []byte) {
		if header, ok := flexfec.Parse(payload); ok {
			again, _ := flexfec.Parse(header.Add(header.Reset(payload), bytes.Repeat([]byte{0xFF}, 40)))
			want.Equal(t, "the header after a packet was added", again, header)
		}
	})
}
