package sender

import (
	"image"
	"time"

	"github.com/pion/rtp"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/rtp/fec"
	"github.com/vtpeer/vtpeer/internal/rtp/mtu"
	"github.com/vtpeer/vtpeer/internal/rtp/wire"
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

// extension is a header extension for a frame's first packet, and for the rest. It is left out where it is nil, or was not negotiated.
type extension struct {
	uri         string
	first, rest []byte
}

func (t *track) negotiated(uri string) bool {
	b := t.local.bound.Load()
	return b != nil && b.extensions[uri] != 0
}

// writeVP8 sends a frame, and then the parities that are due.
func (t *track) writeVP8(frame []byte, captured time.Time, marks extension) error {
	t.countFrame(codec.VP8KeyFrameSize(frame))
	if err := t.writePackets(frame, mtu.PacketsFor(len(frame)), captured, marks); err != nil {
		return err
	}
	return t.writeParities(captured)
}

func (t *track) countFrame(size image.Point, isKeyFrame bool) {
	t.count(func(s *TrackStats) {
		if s.FramesEncoded++; isKeyFrame {
			s.KeyFramesEncoded++
			s.FrameWidth, s.FrameHeight = size.X, size.Y
			t.keys.onKeyFrame(t.now())
		}
	})
}

// writePackets sends a frame in packets of one size.
func (t *track) writePackets(frame []byte, count int, captured time.Time, marks extension) (err error) {
	b, timestamp, protected := t.local.bound.Load(), t.timestamp(captured), t.groupSize() > 0
	if b == nil {
		return nil
	}
	t.observeCapture(timestamp, captured)

	const descriptorSize = 4
	payloads := t.payloader.Payload(uint16((len(frame)+count-1)/count+descriptorSize), frame)
	for i, mark := 0, marks.first; i < len(payloads) && err == nil; i, mark = i+1, marks.rest {
		header := t.header(b.payloadType, timestamp, i == len(payloads)-1)
		if id := b.extensions[marks.uri]; id != 0 && mark != nil {
			err = wire.SetExtension(header, id, mark)
		}
		if t.countSent(payloads[i]); protected && err == nil {
			err = t.protect(b, header, payloads[i])
		}
		if err == nil {
			err = b.write(header, payloads[i])
		}
	}
	return err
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

func (t *track) writeParities(captured time.Time) error {
	b, timestamp, groupSize := t.local.bound.Load(), t.timestamp(captured), t.groupSize()
	if b == nil || groupSize == 0 {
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
