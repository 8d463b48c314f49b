package receiver

import (
	"time"

	"github.com/pion/rtp"
	"github.com/pion/sdp/v3"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/rtp/continuity"
	"github.com/vtpeer/vtpeer/internal/rtp/dependency"
	"github.com/vtpeer/vtpeer/internal/rtp/wire"
)

// headerReader reads what the jitter buffer needs of a track's RTP headers.
type headerReader struct {
	sendTimeID uint8
	sendClock  wire.SendClock

	descriptorID uint8
	descriptors  dependency.Reader
}

func newHeaderReader(parameters webrtc.RTPParameters) (r headerReader) {
	for _, extension := range parameters.HeaderExtensions {
		switch extension.URI {
		case sdp.ABSSendTimeURI:
			r.sendTimeID = uint8(extension.ID)
		case dependency.URI:
			r.descriptorID = uint8(extension.ID)
		}
	}
	return r
}

// read takes a header, and whether its packet came by retransmission or FEC.
func (r *headerReader) read(now time.Duration, h *rtp.Header, repaired bool) continuity.Packet {
	p := continuity.Packet{SSRC: h.SSRC, Sequence: h.SequenceNumber, Timestamp: h.Timestamp, Auxiliary: repaired}
	if r.sendTimeID != 0 && !repaired {
		p.Sent, p.Timed = r.sendClock.Read(now, h.GetExtension(r.sendTimeID))
	}
	return p
}

// dependencies returns what a packet's dependency descriptor says of its frame, or else what its payload did.
func (r *headerReader) dependencies(h *rtp.Header, inPayload codec.Dependencies) codec.Dependencies {
	if r.descriptorID == 0 {
		return inPayload
	}
	described := r.descriptors.Read(h.GetExtension(r.descriptorID))
	if !described.Numbered {
		return inPayload
	}
	described.Key = inPayload.Key
	return described
}
