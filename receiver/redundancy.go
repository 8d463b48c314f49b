package receiver

import (
	"fmt"
	"strings"

	"github.com/pion/rtp"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/rtp/fec"
	"github.com/vtpeer/vtpeer/internal/rtp/rtptime"
)

// redundancy unwraps sound that comes in RED (RFC 2198), and makes lost packets of the copies in it.
type redundancy struct {
	// payloadType is RED's, or zero.
	payloadType uint8
	codec       *codec.Codec
	// last is the number of the packet before, once begun is set.
	last  uint16
	begun bool
}

func newRedundancy(codecs []webrtc.RTPCodecParameters, c *codec.Codec) redundancy {
	types, _ := fec.Negotiated(codecs)
	return redundancy{payloadType: types.RED, codec: c}
}

// wrappedCodec returns the one that audio/red holds, for a track whose first packet came in that.
func wrappedCodec(codecs []webrtc.RTPCodecParameters, red webrtc.RTPCodecParameters) webrtc.RTPCodecParameters {
	primary, _, _ := strings.Cut(red.SDPFmtpLine, "/")
	for _, agreed := range codecs {
		if primary == fmt.Sprint(agreed.PayloadType) || primary == "" && agreed.PayloadType != red.PayloadType {
			return agreed
		}
	}
	return red
}

// unwrap takes every packet of a track, and leaves its primary block in it. It returns
// the packets that were lost just before, as far as this one repeats them.
func (r *redundancy) unwrap(packet *rtp.Packet) (recovered []rtp.Packet) {
	missing := 0
	if r.begun {
		missing = int(int16(packet.SequenceNumber-r.last)) - 1
	}
	r.last, r.begun = packet.SequenceNumber, true
	if r.payloadType == 0 || packet.PayloadType != r.payloadType {
		return nil
	}
	payloadType, primary, blocks, ok := fec.SplitRED(packet.Payload)
	if !ok {
		return nil
	}
	packet.PayloadType, packet.Payload = payloadType, primary
	for _, block := range blocks {
		// A block has no sequence number, so it is placed by how many packets of its length fit in its age.
		length := rtptime.Ticks(r.codec.Audio.Duration(block.Data), r.codec.ClockRate)
		if length == 0 || block.Age == 0 || block.Age%length != 0 || int(block.Age/length) > missing {
			continue
		}
		recovered = append(recovered, rtp.Packet{Payload: block.Data, Header: rtp.Header{
			PayloadType: block.PayloadType, SSRC: packet.SSRC,
			SequenceNumber: packet.SequenceNumber - uint16(block.Age/length), Timestamp: packet.Timestamp - block.Age,
		}})
	}
	return recovered
}
