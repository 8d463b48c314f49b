package room

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"
	"github.com/pion/sdp/v3"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/cc/measure"
	"github.com/vtpeer/vtpeer/internal/codec/registry"
	"github.com/vtpeer/vtpeer/internal/rtp/fec"
	"github.com/vtpeer/vtpeer/internal/rtp/forward"
	"github.com/vtpeer/vtpeer/internal/rtp/mtu"
	"github.com/vtpeer/vtpeer/internal/rtp/rtptime"
	"github.com/vtpeer/vtpeer/internal/signaling/description"
	"github.com/vtpeer/vtpeer/sender"
)

// slot is a section in which a member receives. It is the webrtc.TrackLocal there.
type slot struct {
	member *Member
	kind   webrtc.RTPCodecType
	// index counts the member's slots of that kind.
	index         int
	ssrc, rtxSSRC uint32
	formats       formats

	// The room's lock guards these.
	source *track
	shown  Slot
	steering

	mu      sync.Mutex
	splicer *forward.Splicer
	// out is nil unless the track is bound, with a codec that has clockRate.
	out       webrtc.TrackLocalWriter
	clockRate uint32
	// route is for format, if routed is set.
	format *forward.Format
	route  route
	routed bool
	header rtp.Header
	buffer []byte
	// loss is the share of packets that the viewer has lately reported lost. While redundant is set, sound is sent twice.
	loss      float64
	redundant bool
	// keyWanted is set when the viewer has asked for a key frame since the last, which was written at keyAt.
	keyWanted      bool
	keyAt, askedAt time.Duration
	// timestamp is that of the last frame.
	timestamp uint32
	stats     sender.TrackStats
}

func newSlot(m *Member, section description.Section, index int) (*slot, error) {
	s := &slot{member: m, kind: section.Kind, index: index}
	// SRTP may lose count of a number that wraps in its first packets.
	s.splicer = forward.NewSplicer(uint16(rand.N(1<<15)), s.write)
	s.shown = Slot{Mid: section.Mid, Kind: s.kind.String()}
	transceiver := find(m.Peer.GetTransceivers(), func(t *webrtc.RTPTransceiver) bool { return t.Mid() == section.Mid })
	out, err := m.Peer.AddTrack(s)
	if err != nil {
		return nil, err
	}
	if transceiver == nil || transceiver.Sender() != out {
		return nil, fmt.Errorf("%w: section %.20q cannot be sent in", description.ErrBad, section.Mid)
	}
	parameters := out.GetParameters()
	s.ssrc, s.rtxSSRC = uint32(parameters.Encodings[0].SSRC), uint32(parameters.Encodings[0].RTX.SSRC)
	s.stats.SSRC = s.ssrc
	// Pion negotiates by kind of media, so the section's own list has the last word.
	s.formats = slices.DeleteFunc(slices.Clone(section.Codecs), func(listed sdp.Codec) bool {
		return !slices.ContainsFunc(parameters.Codecs, func(agreed webrtc.RTPCodecParameters) bool {
			return uint8(agreed.PayloadType) == listed.PayloadType
		})
	})
	return s, nil
}

func (s *slot) ID() string                { return fmt.Sprint(s.kind.String(), s.index) }
func (s *slot) StreamID() string          { return fmt.Sprint("seat", s.index) }
func (*slot) RID() string                 { return "" }
func (s *slot) Kind() webrtc.RTPCodecType { return s.kind }

// Bind names any codec that both ends have. Each packet goes in that of its publisher.
func (s *slot) Bind(track webrtc.TrackLocalContext) (webrtc.RTPCodecParameters, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, agreed := range track.CodecParameters() {
		if entry, known := registry.ByMimeType(agreed.MimeType); known && s.formats.lists(entry.Codec) {
			s.out, s.clockRate = track.WriteStream(), entry.ClockRate
			return agreed, nil
		}
	}
	return webrtc.RTPCodecParameters{}, webrtc.ErrUnsupportedCodec
}

func (s *slot) Unbind(webrtc.TrackLocalContext) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.out = nil
	return nil
}

func (s *slot) push(packets []*forward.Packet) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(packets) > 1 {
		s.member.Cork.Hold()
		defer s.member.Cork.Release()
	}
	for _, p := range packets {
		s.splicer.Push(p)
	}
}

// write is called by the splicer, under the lock. The controller's pacer takes a copy.
func (s *slot) write(o forward.Out) {
	if format := o.Source.Format; format != nil && format != s.format {
		s.format, s.stats.Codec = format, format.Name
		s.route, s.routed = s.formats.route(format)
	}
	if s.out == nil || !s.routed {
		return
	}
	h, payload := &s.header, o.Payload
	*h = rtp.Header{
		Version: 2, SSRC: s.ssrc, PayloadType: s.route.payloadType,
		SequenceNumber: o.Sequence, Timestamp: o.Timestamp, Marker: o.Source.Marker && len(payload) > 0,
	}
	switch {
	case o.Late && s.route.hasRTX && s.rtxSSRC != 0: // RFC 4588, section 4; the pacer numbers them
		s.buffer = append(binary.BigEndian.AppendUint16(s.buffer[:0], o.Sequence), payload...)
		h.SSRC, h.PayloadType, payload = s.rtxSSRC, s.route.rtx, s.buffer
	case len(payload) == 0:
		h.Padding, h.PaddingSize = true, 1
	case s.redundant && s.route.redundant:
		h.PayloadType, payload = s.route.red, s.withCopy(o.Source)
	}
	if !o.Late {
		s.count(o)
	}
	_, _ = s.out.WriteRTP(h, payload) // the viewer takes it for lost
}

// withCopy returns a packet of sound in RED (RFC 2198), behind the one before it.
func (s *slot) withCopy(p *forward.Packet) []byte {
	var copies []fec.Block
	if before := p.Before(); before != nil && before.Format == p.Format {
		block := fec.Block{PayloadType: s.route.payloadType, Age: p.TicksSince(before), Data: before.Payload}
		if block.Fits() && block.Size()+len(p.Payload) < mtu.MaxPayload {
			copies = append(copies, block)
		}
	}
	s.buffer = fec.AppendRED(s.buffer[:0], s.route.payloadType, p.Payload, copies...)
	return s.buffer
}

func (s *slot) count(o forward.Out) {
	if s.stats.PacketsSent == 0 || o.Timestamp != s.timestamp {
		s.timestamp = o.Timestamp
		s.stats.FramesEncoded++
		s.reportCapture(o)
	}
	if o.Source.Piece.Key && o.Source.Piece.First {
		s.stats.KeyFramesEncoded++
		s.keyWanted, s.keyAt = false, s.member.room.now()
	}
	s.stats.PacketsSent++
	s.stats.BytesSent += len(o.Payload)
}

// reportCapture gives sender reports the publisher's own timing, by which the viewer keeps lip sync.
func (s *slot) reportCapture(o forward.Out) {
	timestamp, captured := o.Timestamp, o.Captured
	if rate := s.format.ClockRate; rate != s.clockRate {
		// Reports count on from here at the bound codec's rate, so that must be for as short a time as can be.
		now := max(captured, s.member.room.now())
		timestamp, captured = timestamp+rtptime.Ticks(now-captured, rate), now
	}
	s.member.Sending.ObserveCapture(s.ssrc, timestamp, s.member.room.epoch.Add(captured))
}

// onNACK leaves it to the controller to drop the repeats that cannot help.
func (s *slot) onNACK(nack *rtcp.TransportLayerNack) {
	s.stats.NACKCount++
	for _, pair := range nack.Nacks {
		for sequence := range pair.Range {
			s.splicer.Resend(sequence)
		}
	}
}

func (s *slot) onKeyRequest() {
	s.stats.PLICount++
	s.keyWanted, s.askedAt = true, s.member.room.now()
}

func (s *slot) onReport(block rtcp.ReceptionReport) {
	const memory = 8 // reports
	s.loss += (measure.FractionLost(block) - s.loss) / memory
}
