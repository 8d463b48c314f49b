package payload

import (
	"encoding/binary"
	"errors"
	"slices"

	"github.com/pion/rtp/codecs"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/codec/av1"
)

// AV1 is the Alliance for Open Media's "RTP Payload Format For AV1". A temporal unit makes
// one frame. Its number and its references are left to the dependency descriptor.
var AV1 Format = av1Format{}

type av1Format struct{}

func (f av1Format) NewPacketizer(codec.Parameters) Packetizer   { return f }
func (av1Format) NewDepacketizer(codec.Parameters) Depacketizer { return new(av1Depacketizer) }

func (av1Format) Packetize(frame codec.Frame, count, most int) [][]byte {
	const aggregationHeader = 1
	if frame.Layers > 1 {
		frame.Data = av1.WithLayer(frame.Data, frame.Layer, frame.Layers)
	}
	count = max(1, count, divideUp(len(frame.Data), most-aggregationHeader))
	return new(codecs.AV1Payloader).Payload(uint16(aggregationHeader+divideUp(len(frame.Data), count)), frame.Data)
}

// av1Packet is one payload. Its elements are OBUs, but for the first if it continues one, and the last if that goes on.
type av1Packet struct {
	continues, beginsSequence bool
	elements                  [][]byte
}

var errAV1Payload = errors.New("malformed AV1 payload")

func parseAV1(payload []byte) (av1Packet, error) {
	const continues, beginsSequence = 0x80, 0x08
	if len(payload) < 2 {
		return av1Packet{}, errAV1Payload
	}
	p := av1Packet{continues: payload[0]&continues != 0, beginsSequence: payload[0]&beginsSequence != 0}
	count := int(payload[0] >> 4 & 3) // unless that is zero, the last element has no length
	for rest := payload[1:]; len(rest) > 0; {
		length, width := uint64(len(rest)), 0
		if len(p.elements)+1 != count {
			length, width = binary.Uvarint(rest)
			if width <= 0 || length > uint64(len(rest)-width) {
				return av1Packet{}, errAV1Payload
			}
		}
		p.elements, rest = append(p.elements, rest[width:][:length]), rest[width:][length:]
	}
	return p, nil
}

// beginnings returns the OBUs that begin in the packet, as far as they are in it.
func (p av1Packet) beginnings() (obus []av1.OBU) {
	for i, element := range p.elements {
		if o, _, err := av1.CutHeader(element); err == nil && (i > 0 || !p.continues) {
			obus = append(obus, o)
		}
	}
	return obus
}

type av1Depacketizer struct {
	// layer is the temporal one of the last OBU to begin. A packet that only continues an OBU names none.
	layer int
}

// Depacketize leaves the whole payload in the piece, since OBUs run from one packet into the next.
func (d *av1Depacketizer) Depacketize(payload []byte, marker bool) (Piece, error) {
	p, err := parseAV1(payload)
	if err != nil {
		return Piece{}, err
	}
	piece, obus := Piece{Data: payload, Last: marker}, p.beginnings()
	if len(obus) > 0 {
		d.layer = obus[len(obus)-1].Temporal
		piece.First = !p.continues && obus[0].Type != av1.TileGroup
	}
	piece.Layer = d.layer
	// Not every sender sets the N bit, and some set it with each sequence header. So it is the last resort.
	piece.Key = piece.First && p.beginsSequence
	if at := slices.IndexFunc(obus, av1.OBU.HasFrameHeader); at >= 0 && len(obus[at].Payload) > 0 {
		piece.Key = piece.First && obus[at].BeginsKeyFrame() && slices.ContainsFunc(obus[:at], av1.OBU.IsSequenceHeader)
	}
	return piece, nil
}

// Join puts back the temporal delimiter and the OBUs' sizes.
func (*av1Depacketizer) Join(pieces [][]byte) []byte {
	unit := av1.OBU{Type: av1.TemporalDelimiter}.Append(nil)
	var element []byte
	finish := func() {
		obus, _ := av1.Split(element)
		for _, o := range obus {
			if o.Type != av1.TemporalDelimiter && o.Type != av1.TileList {
				unit = o.Append(unit)
			}
		}
		element = element[:0]
	}
	for _, piece := range pieces {
		p, _ := parseAV1(piece)
		for i, part := range p.elements {
			if i > 0 || !p.continues {
				finish()
			}
			element = append(element, part...)
		}
	}
	finish()
	return unit
}
