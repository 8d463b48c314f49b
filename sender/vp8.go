package sender

import (
	"time"

	"github.com/pion/rtp"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/control"
	"github.com/vtpeer/vtpeer/internal/fec"
	"github.com/vtpeer/vtpeer/internal/wire"
)

// groupSize returns how many packets share a parity, or zero while there is no FEC.
func (t *track) groupSize() int {
	if b := t.local.bound.Load(); b == nil || !b.protected {
		return 0
	}
	return fec.GroupSize(t.pathNow())
}

// mediaShare returns the part of the track's rate that parities leave.
func (t *track) mediaShare() float64 {
	if size := float64(t.groupSize()); size > 0 {
		return size / (size + 1)
	}
	return 1
}

// writeVP8 sends a frame in packets of one size, and then the parities that are due.
func (t *track) writeVP8(frame []byte, captured time.Time) error {
	size, isKeyFrame := codec.VP8KeyFrameSize(frame)
	t.count(func(s *TrackStats) {
		if s.FramesEncoded++; isKeyFrame {
			s.KeyFramesEncoded++
			s.FrameWidth, s.FrameHeight = size.X, size.Y
			t.keys.onKeyFrame(t.now())
		}
	})
	b, timestamp, groupSize := t.local.bound.Load(), t.timestamp(captured), t.groupSize()
	if b == nil {
		return nil
	}
	t.observeCapture(timestamp, captured)

	const descriptorSize = 4
	count := control.PacketsFor(len(frame))
	payloads := t.payloader.Payload(uint16((len(frame)+count-1)/count+descriptorSize), frame)
	for i, payload := range payloads {
		header := t.header(b.payloadType, timestamp, i == len(payloads)-1)
		if t.countSent(payload); groupSize > 0 {
			if err := t.protect(b, header, payload); err != nil {
				return err
			}
		}
		if err := b.write(header, payload); err != nil {
			return err
		}
	}
	return t.writeParities(b, timestamp, groupSize)
}

// protect gives a packet to the parities, laid out as it will leave. The receiver
// clears the pacer's stamps again before it mends anything.
func (t *track) protect(b *binding, header *rtp.Header, payload []byte) error {
	for _, stamp := range b.stamps {
		if err := wire.SetExtension(header, stamp.id, make([]byte, stamp.size)); err != nil {
			return err
		}
	}
	packet, err := rtp.Packet{Header: *header, Payload: payload}.Marshal()
	if err == nil {
		t.parities.Add(t.now(), packet)
	}
	return err
}

func (t *track) writeParities(b *binding, timestamp uint32, groupSize int) error {
	if groupSize == 0 {
		t.parities = fec.Encoder{}
		return nil
	}
	for _, parity := range t.parities.Parities(t.now(), groupSize) {
		t.count(func(s *TrackStats) { s.FECPacketsSent++ })
		if err := b.write(t.header(b.fec.ULPFEC, timestamp, false), parity); err != nil {
			return err
		}
	}
	return nil
}
