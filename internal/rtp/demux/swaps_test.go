package demux

import (
	"bytes"
	"testing"

	"github.com/pion/rtcp"

	"github.com/vtpeer/vtpeer/interceptor/tmmbr"
)

// naming returns a packet of each type, which has an SSRC wherever one can stand.
func naming(ssrc uint32) []rtcp.Packet {
	const other = 77
	blocks := []rtcp.ReceptionReport{{SSRC: other, Jitter: 1}, {SSRC: ssrc, Jitter: 2}}
	entries := []tmmbr.Entry{{SSRC: other}, {SSRC: ssrc}}
	return []rtcp.Packet{
		&rtcp.SenderReport{SSRC: ssrc, RTPTime: 1, Reports: blocks},
		&rtcp.ReceiverReport{SSRC: ssrc, Reports: blocks},
		rtcp.NewCNAMESourceDescription(ssrc, "name"),
		&rtcp.Goodbye{Sources: []uint32{other, ssrc}},
		&rtcp.ApplicationDefined{SSRC: ssrc, Name: "name", Data: []byte{0, 0, 0, 1}},
		&rtcp.TransportLayerNack{SenderSSRC: ssrc, MediaSSRC: ssrc, Nacks: []rtcp.NackPair{{LostPackets: 1}}},
		&rtcp.PictureLossIndication{MediaSSRC: ssrc},
		&rtcp.FullIntraRequest{FIR: []rtcp.FIREntry{{SSRC: other}, {SSRC: ssrc}}},
		&rtcp.ReceiverEstimatedMaximumBitrate{Bitrate: 1e6, SSRCs: []uint32{other, ssrc}},
		&tmmbr.Request{SenderSSRC: ssrc, Entries: entries},
		&tmmbr.Notification{SenderSSRC: ssrc, Entries: entries},
		&rtcp.CCFeedbackReport{SenderSSRC: ssrc, ReportBlocks: []rtcp.CCFeedbackReportBlock{{MediaSSRC: 1}}},
		&rtcp.ExtendedReport{SenderSSRC: ssrc, Reports: []rtcp.ReportBlock{
			&rtcp.ReceiverReferenceTimeReportBlock{NTPTimestamp: 1},
			&rtcp.DLRRReportBlock{Reports: []rtcp.DLRRReport{{SSRC: other, LastRR: 1}, {SSRC: ssrc, DLRR: 2}}},
		}},
	}
}

func marshal(t testing.TB, packets ...rtcp.Packet) []byte {
	t.Helper()
	data, err := rtcp.Marshal(packets)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestSwapsChangeEverySSRCAndNothingElse(t *testing.T) {
	swapped, err := swaps{1: 2, 2: 1}.applyToCompound(naming(1))
	if err != nil {
		t.Fatal(err)
	}
	for i, want := range naming(2) {
		if got := marshal(t, swapped[i]); !bytes.Equal(got, marshal(t, want)) {
			t.Errorf("%T became %x, want %x", want, got, marshal(t, want))
		}
	}
}

func FuzzSwapsUndoThemselves(f *testing.F) {
	for _, packet := range naming(1) {
		f.Add(marshal(f, packet))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		packets, _ := rtcp.UnmarshalRaw(bytes.Clone(data))
		var back []byte
		for _, packet := range packets {
			for range 2 {
				swaps{1: 2, 2: 1}.applyToPacket(packet)
			}
			back = append(back, packet...)
		}
		if packets != nil && !bytes.Equal(back, data) {
			t.Errorf("%x became %x", data, back)
		}
	})
}
