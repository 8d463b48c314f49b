package payload

import (
	"fmt"
	"slices"

	"github.com/pion/rtp/codecs"

	"github.com/vtpeer/vtpeer/internal/codec"
)

// VP8 is the format of RFC 7741.
var VP8 Format = vp8Format{}

type vp8Format struct{}

func (vp8Format) NewPacketizer(codec.Parameters) Packetizer { return new(vp8Packetizer) }

func (vp8Format) NewDepacketizer(codec.Parameters) Depacketizer { return new(vp8Depacketizer) }

// vp8Packetizer numbers the frames that it is given itself, so a stream that was spliced has no gaps.
type vp8Packetizer struct {
	pictureID uint16
	// base counts the frames in layer 0.
	base uint8
}

func (p *vp8Packetizer) Packetize(frame codec.Frame, count, most int) (payloads [][]byte) {
	if len(frame.Data) == 0 {
		return nil
	}
	descriptor := p.describe(frame)
	count = max(1, count, divideUp(len(frame.Data), most-len(descriptor)))
	for part := range slices.Chunk(frame.Data, divideUp(len(frame.Data), count)) {
		payloads = append(payloads, slices.Concat(descriptor, part))
	}
	const start = 0x10
	payloads[0][0] |= start
	return payloads
}

// describe moves on to a frame, and returns its payload descriptor.
func (p *vp8Packetizer) describe(frame codec.Frame) []byte {
	const extended, nonReference = 0x80, 0x20
	const hasPictureID, hasBase, hasLayer, layerSync = 0x80, 0x40, 0x20, 0x20
	descriptor := []byte{extended, hasPictureID, longID | byte(p.pictureID>>8), byte(p.pictureID)}
	p.pictureID++
	if frame.Layers < 2 {
		return descriptor
	}
	layer := byte(frame.Layer << 6)
	if frame.Layer == 0 {
		p.base++
	} else { // our upper layers need only the base, and no frame needs them
		descriptor[0], layer = descriptor[0]|nonReference, layer|layerSync
	}
	descriptor[1] |= hasBase | hasLayer
	return append(descriptor, p.base, layer)
}

func divideUp(a, b int) int { return (a + b - 1) / b }

type vp8Depacketizer struct {
	ids    pictureIDs
	layers vp8Layers
}

func (d *vp8Depacketizer) Depacketize(payload []byte, marker bool) (Piece, error) {
	var descriptor codecs.VP8Packet
	data, err := descriptor.Unmarshal(payload)
	if err != nil {
		return Piece{}, fmt.Errorf("VP8 payload descriptor: %w", err)
	}
	piece := Piece{Data: data, First: descriptor.S == 1 && descriptor.PID == 0, Last: marker}
	const interFrame = 1
	piece.Key = piece.First && len(data) > 0 && data[0]&interFrame == 0
	piece.Layer = int(descriptor.TID)
	if descriptor.I == 0 {
		return piece, nil
	}
	piece.Number, piece.Numbered = d.ids.unwrap(descriptor.PictureID, payload[2]&longID != 0), true
	if descriptor.T == 0 || descriptor.L == 0 {
		return piece, nil
	}
	frame := vp8Frame{
		number: piece.Number, known: true, key: piece.Key,
		layer: piece.Layer, sync: descriptor.Y == 1, base: descriptor.TL0PICIDX,
	}
	if piece.First && !piece.Key {
		piece.References = d.layers.references(frame)
	}
	d.layers.note(frame)
	return piece, nil
}

func (*vp8Depacketizer) Join(pieces [][]byte) []byte { return slices.Concat(pieces...) }
