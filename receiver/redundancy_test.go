package receiver

import (
	"fmt"
	"testing"

	"github.com/pion/rtp"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/codec/opus"
	"github.com/vtpeer/vtpeer/internal/rtp/fec"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

func TestOnlyMissingSoundIsTakenFromRED(t *testing.T) {
	const twentyMs = 0xf8 // as the first byte of Opus
	for name, c := range map[string]struct {
		sequence  uint16
		ages      []uint32
		recovered string
	}{
		"no loss":           {0, []uint32{1920, 960}, "[]"},
		"one lost":          {1, []uint32{1920, 960}, "[0@9040]"},
		"three lost":        {3, []uint32{1920, 960}, "[1@8080 2@9040]"},
		"a distance of two": {2, []uint32{1920}, "[0@8080]"},
		"before a silence":  {1, []uint32{9600}, "[]"},
	} {
		r := redundancy{payloadType: 63, codec: opus.Codec}
		r.unwrap(&rtp.Packet{Header: rtp.Header{PayloadType: 111, SequenceNumber: 65535}})
		var blocks []fec.Block
		for _, age := range c.ages {
			blocks = append(blocks, fec.Block{PayloadType: 111, Age: age, Data: []byte{twentyMs, 1, 2}})
		}
		packet := rtp.Packet{
			Header:  rtp.Header{PayloadType: 63, SequenceNumber: c.sequence, Timestamp: 10000},
			Payload: fec.AppendRED(nil, 111, []byte("new"), blocks...),
		}
		var recovered []string
		for _, p := range r.unwrap(&packet) {
			recovered = append(recovered, fmt.Sprint(p.SequenceNumber, "@", p.Timestamp))
		}
		want.Equal(t, name, fmt.Sprint(recovered), c.recovered)
		want.Equal(t, name+": the payload", string(packet.Payload), "new")
	}
}

func TestATrackThatBeginsInREDHasTheCodecInside(t *testing.T) {
	codecs := []webrtc.RTPCodecParameters{{PayloadType: 63}, {PayloadType: 0}, {PayloadType: 109}}
	codecs[0].SDPFmtpLine = "109/109"
	want.Equal(t, "its payload type", wrappedCodec(codecs, codecs[0]).PayloadType, 109)
}
