package sender

import (
	"slices"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/codec/opus"
	"github.com/vtpeer/vtpeer/internal/rtp/fec"
	"github.com/vtpeer/vtpeer/internal/rtp/mtu"
)

const (
	// audibleLoss is the share of packets from which concealment is heard.
	audibleLoss = 0.01
	// maxSoundCopies is as far back as a browser's usual buffer can use. It would grow to wait for older ones.
	maxSoundCopies = 2
	// The controller's rate for video must be this many times that of the copies, for a picture not
	// to miss it. Where there is no video, that rate is spare, and only needs a margin.
	roomBesideVideo, roomAlone = 12, 2
)

// redundancy repeats earlier packets of sound in each new one, by RED (RFC 2198).
type redundancy struct {
	// earlier are the last packets that were sent, in order.
	earlier []sentSound
	wrapped []byte
}

type sentSound struct {
	timestamp uint32
	packet    []byte
}

// soundCopies returns how many earlier packets each should repeat: none unless the path loses some, and has room.
func (t *track) soundCopies(terms *terms, plan audioPlan) int {
	// RED is negotiated for Opus alone.
	if terms.fec.RED == 0 || plan.codec != opus.Codec {
		return 0
	}
	path := t.feedback.pathNow()
	loss := fec.Loss{Share: path.ProvenLoss(), Run: path.Run()}
	if loss.Share < audibleLoss {
		return 0
	}
	if terms.limited || plan.limits().Rate > 0 || plan.rate < usualAudioRate {
		return 0
	}
	room := bitrate.Rate(t.control.TargetBitrate()) / roomAlone
	if t.besideVideo {
		room = bitrate.Rate(t.control.TargetBitrate()) / roomBesideVideo
	}
	copies := 1
	if loss.Share*loss.Lasts(1) > audibleLoss/2 { // what one copy leaves would soon be heard too
		copies = maxSoundCopies
	}
	return min(copies, int(room/plan.rate))
}

// wrap takes every packet that is sent. With any copies it returns a RED payload, valid until the next call.
func (r *redundancy) wrap(payloadType uint8, timestamp uint32, packet []byte, copies int) (payload []byte, ok bool) {
	if copies == 0 {
		r.earlier = nil
		return nil, false
	}
	var blocks []fec.Block
	size := 1 + len(packet)
	for _, sent := range slices.Backward(r.earlier) {
		block := fec.Block{PayloadType: payloadType, Age: timestamp - sent.timestamp, Data: sent.packet}
		size += block.Size()
		if !block.Fits() || size > mtu.MaxPayload {
			break
		}
		blocks = slices.Insert(blocks, 0, block)
	}
	r.earlier = append(r.earlier[max(0, len(r.earlier)+1-copies):], sentSound{timestamp, slices.Clone(packet)})
	r.wrapped = fec.AppendRED(r.wrapped[:0], payloadType, packet, blocks...)
	return r.wrapped, true
}
