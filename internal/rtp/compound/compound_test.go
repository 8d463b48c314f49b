package compound

import (
	"reflect"
	"testing"

	"github.com/pion/rtcp"
)

func TestWhatADatagramHolds(t *testing.T) {
	report, pli := &rtcp.SenderReport{SSRC: 5}, &rtcp.PictureLossIndication{MediaSSRC: 6}
	own := rtcp.NewCNAMESourceDescription(5, "own")
	name := func(ssrc uint32) rtcp.Packet { return rtcp.NewCNAMESourceDescription(ssrc, "name") }
	for what, c := range map[string]struct {
		reducedSize   bool
		packets, want []rtcp.Packet
	}{
		"a report gets the name":     {true, []rtcp.Packet{report, pli}, []rtcp.Packet{report, name(5), pli}},
		"unless it has its own":      {true, []rtcp.Packet{report, own}, []rtcp.Packet{report, own}},
		"feedback may go alone":      {true, []rtcp.Packet{pli}, []rtcp.Packet{pli}},
		"but only if that is agreed": {false, []rtcp.Packet{pli}, []rtcp.Packet{&rtcp.ReceiverReport{SSRC: 7}, name(7), pli}},
	} {
		b := Builder{CNAME: "name", ReducedSize: c.reducedSize, SSRC: 7}
		if got := b.Build(c.packets); !reflect.DeepEqual(got, [][]rtcp.Packet{c.want}) {
			t.Errorf("%s: %v", what, got)
		}
	}
}

func TestALargeCompoundIsCutIntoValidOnes(t *testing.T) {
	packets := []rtcp.Packet{&rtcp.ReceiverReport{Reports: make([]rtcp.ReceptionReport, 31)}}
	for range 9 {
		packets = append(packets, &rtcp.TransportLayerNack{Nacks: make([]rtcp.NackPair, 130)})
	}
	b, nacks := Builder{CNAME: CNAME("")}, 0
	for _, datagram := range b.Build(packets) {
		raw, err := rtcp.CompoundPacket(datagram).Marshal()
		if err != nil {
			t.Fatal(err)
		}
		if len(raw) > MaxSize {
			t.Errorf("a datagram has %d bytes", len(raw))
		}
		nacks += len(datagram) - 2
	}
	if nacks != 9 {
		t.Errorf("%d NACKs are left", nacks)
	}
}

func TestEachConnectionHasANameOfItsOwn(t *testing.T) {
	if CNAME("a") == CNAME("b") {
		t.Error("two have the same")
	}
}
