package feedback

import (
	"encoding/binary"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/pion/interceptor"
	"github.com/pion/rtcp"
	"github.com/pion/rtp"
	"github.com/pion/sdp/v3"

	"github.com/vtpeer/vtpeer/internal/rtp/compound"
	"github.com/vtpeer/vtpeer/internal/rtp/wire"
)

func marshal(t *testing.T, packet interface{ Marshal() ([]byte, error) }) []byte {
	raw, err := packet.Marshal()
	if err != nil {
		t.Fatal(err)
	}
	return raw
}

func poll(t *testing.T, r *Recorder, now time.Duration) []rtcp.Packet {
	packets := r.Poll(now)
	for _, packet := range packets {
		if size := len(marshal(t, packet)); size > compound.MaxFeedback {
			t.Errorf("a message has %d bytes", size)
		}
	}
	return packets
}

func TestTransportCCAtAnyRateFitsInDatagramsAndLosesNothing(t *testing.T) {
	for _, longestGap := range []int{1, 3, 12} {
		r, random := NewRecorder(time.Unix(1e9, 0), 9), rand.New(rand.NewPCG(1, 1))
		extensions := []interceptor.RTPHeaderExtension{{URI: sdp.TransportCCURI, ID: 1}}
		stream, _ := r.Bind(&interceptor.StreamInfo{SSRC: 1, RTPHeaderExtensions: extensions})
		arrivals, number := map[uint16]time.Duration{}, uint16(60_000)
		for i := range time.Duration(3000) {
			number += uint16(1 + random.IntN(longestGap))
			arrivals[number] = time.Second + i*10*time.Microsecond
			header := rtp.Header{Version: 2, SSRC: 1}
			_ = header.SetExtension(1, binary.BigEndian.AppendUint16(nil, number))
			r.OnRTP(arrivals[number], stream, marshal(t, header))
		}
		for _, packet := range poll(t, r, 2*time.Second) {
			message := packet.(*rtcp.TransportLayerCC)
			for i, status := range wire.AppendStatuses(nil, message) {
				number := message.BaseSequenceNumber + uint16(i)
				at := time.Duration(message.ReferenceTime)*wire.TransportCCTick + status.After
				if status.Timed && (at-arrivals[number]).Abs() < time.Millisecond {
					delete(arrivals, number)
				}
			}
		}
		if len(arrivals) > 0 {
			t.Errorf("with gaps of up to %d, %d packets were not reported at their time", longestGap, len(arrivals))
		}
	}
}

func TestRFC8888FitsInADatagramHoweverManyStreamsThereAre(t *testing.T) {
	for _, streams := range []int{1, 47, 5000} {
		r := NewRecorder(time.Unix(1e9, 0), 9)
		stream, _ := r.Bind(&interceptor.StreamInfo{SSRC: 1, RTCPFeedback: []interceptor.RTCPFeedback{wire.CCFB}})
		for i := range 5000 {
			header := rtp.Header{Version: 2, SSRC: uint32(i % streams), SequenceNumber: uint16(i / streams)}
			r.OnRTP(time.Second, stream, marshal(t, header))
		}
		if got := len(poll(t, r, time.Second)); got != 1 {
			t.Errorf("%d streams made %d messages", streams, got)
		}
	}
}
