package sender

import (
	"image"
	"time"

	"github.com/pion/rtp"
	"github.com/pion/sdp/v3"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/rtp/dependency"
	"github.com/vtpeer/vtpeer/internal/rtp/fec"
	"github.com/vtpeer/vtpeer/internal/rtp/mtu"
	"github.com/vtpeer/vtpeer/internal/rtp/payload"
	"github.com/vtpeer/vtpeer/internal/rtp/wire"
)

// frameWriter sends a track's video frames as packets, with FEC where the path calls for it.
type frameWriter struct {
	track *track
	// packetizer is that of codec.
	packetizer payload.Packetizer
	codec      *codec.Codec
	descriptor dependency.Writer
	wrapped    []byte

	protection protection
	parities   fec.Encoder

	// onFrame, if set, is told of each frame before it leaves.
	onFrame func(bytes int, captured time.Time)
	// pace, if set, holds each packet of media back until there is rate for it.
	pace func(bytes int) error
}

func newFrameWriter(t *track, answersNACKs bool) frameWriter {
	w := frameWriter{track: t, protection: protection{track: t}}
	if answersNACKs {
		w.protection.retransmitter = newRetransmitter(t)
	}
	return w
}

// mark is a header extension for a frame's first packet, and for the rest, of at most mtu.MaxMark bytes.
// It is left out where it is nil, or was not negotiated.
type mark struct {
	uri         string
	first, rest []byte
}

// pacerStamps are the header extensions that the pacer fills in as a packet leaves.
var pacerStamps = []struct {
	uri  string
	size int
}{{sdp.ABSSendTimeURI, 3}, {sdp.TransportCCURI, 2}}

// code returns the FEC that is in use.
func (w *frameWriter) code() fec.Code {
	if !w.track.terms().protected {
		return fec.Code{}
	}
	return w.protection.Code
}

// mediaShare returns the part of the track's rate that parities leave.
func (w *frameWriter) mediaShare() float64 { return w.code().Share() }

// writeFrame counts and sends a frame, and then the parities that are due.
func (w *frameWriter) writeFrame(frame codec.Frame, captured time.Time, m mark) error {
	w.count(frame.Size, frame.Key)
	if err := w.writePackets(frame, mtu.PacketsFor(len(frame.Data)), captured, m); err != nil {
		return err
	}
	return w.writeParities(captured)
}

func (w *frameWriter) count(size image.Point, isKeyFrame bool) {
	if isKeyFrame {
		w.track.feedback.onKeyFrame()
	}
	w.track.stats.update(func(s *TrackStats) {
		s.FramesEncoded++
		if isKeyFrame {
			s.KeyFramesEncoded++
			s.FrameWidth, s.FrameHeight = size.X, size.Y
		}
	})
}

// writePackets sends a frame in at least count packets of one size.
func (w *frameWriter) writePackets(frame codec.Frame, count int, captured time.Time, m mark) error {
	t := w.track
	terms, timestamp, protected := t.terms(), t.timestamp(captured), w.code().Group > 0
	if !terms.isBound() || terms.codec.Codec != frame.Codec {
		return nil
	}
	t.observeCapture(timestamp, captured)
	if w.onFrame != nil {
		w.onFrame(len(frame.Data), captured)
	}
	if w.codec != frame.Codec {
		w.codec, w.packetizer = frame.Codec, terms.codec.Payload.NewPacketizer(terms.peer)
	}
	payloads, value := w.packetizer.Packetize(frame, count, mtu.MaxPayload), m.first
	w.protection.onPackets(frame, len(payloads))
	w.descriptor.Layers = frame.Layers
	w.descriptor.Begin(frame.Dependencies)
	for i, data := range payloads {
		if w.pace != nil {
			if err := w.pace(len(data)); err != nil {
				return err
			}
		}
		header := t.header(terms, timestamp, i == len(payloads)-1)
		if frame.Numbered { // no such frame brings a mark
			m.uri, value = dependency.URI, w.descriptor.Packet(i == 0, header.Marker)
		}
		if terms.has(m.uri) && value != nil {
			if err := wire.SetExtension(header, terms.extensions[m.uri], value); err != nil {
				return err
			}
		}
		if protected {
			if err := w.protect(terms, header, data); err != nil {
				return err
			}
		}
		t.stats.onPacket(data)
		if err := w.write(terms, header, data); err != nil {
			return err
		}
		value = m.rest
	}
	return nil
}

// protect gives a packet to the parities, laid out as it will leave. The receiver
// clears the pacer's stamps again before it repairs anything.
func (w *frameWriter) protect(terms *terms, header *rtp.Header, data []byte) error {
	for _, stamp := range pacerStamps {
		if !terms.has(stamp.uri) {
			continue
		}
		if err := wire.SetExtension(header, terms.extensions[stamp.uri], make([]byte, stamp.size)); err != nil {
			return err
		}
	}
	packet, err := rtp.Packet{Header: *header, Payload: data}.Marshal()
	if err == nil {
		w.parities.Add(packet)
	}
	return err
}

// writeParities ends a frame, with those that are due or else with a trailer.
func (w *frameWriter) writeParities(captured time.Time) error {
	t := w.track
	terms, timestamp := t.terms(), t.timestamp(captured)
	if !terms.isBound() {
		w.parities = fec.Encoder{}
		return nil
	}
	parities := w.parities.Parities(w.code(), w.protection.Flush)
	for _, parity := range parities {
		t.stats.update(func(s *TrackStats) { s.FECPacketsSent++ })
		header := t.header(terms, timestamp, false)
		header.PayloadType = terms.fec.ULPFEC
		if err := w.write(terms, header, parity); err != nil {
			return err
		}
	}
	// A peer that takes RED is used to packets between frames.
	if len(parities) == 0 && w.protection.Trailer && terms.protected {
		header := t.header(terms, timestamp, false)
		header.PayloadType, header.Padding, header.PaddingSize = terms.fec.RED, true, 1
		if err := w.send(terms, header, nil, false); err != nil {
			return err
		}
	}
	w.protection.onFrameEnd()
	return nil
}

// write sends a packet, in RED where that was agreed.
func (w *frameWriter) write(terms *terms, header *rtp.Header, data []byte) error {
	w.track.feedback.references.onPacket(w.track.now(), terms, header, data)
	isMedia := header.PayloadType == terms.payloadType
	if terms.protected {
		w.wrapped = fec.AppendRED(w.wrapped[:0], header.PayloadType, data)
		header.PayloadType, data = terms.fec.RED, w.wrapped
	}
	return w.send(terms, header, data, isMedia)
}

// send keeps a packet for retransmission too. Browsers ask for lost parities, but
// have no use for one that comes by RTX, so an empty packet fills its place.
func (w *frameWriter) send(terms *terms, header *rtp.Header, data []byte, isMedia bool) error {
	switch r := w.protection.retransmitter; {
	case r == nil || !terms.nack:
	case isMedia || !terms.hasRTX():
		r.keep(header, data)
	default:
		r.keep(header, nil)
	}
	_, err := terms.out.WriteRTP(header, data)
	return err
}
