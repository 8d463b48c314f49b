package payload

import (
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/pion/rtp/codecs"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/codec/vp9"
)

// VP9 is the format of RFC 9628. All the spatial layers of a picture make one frame.
var VP9 Format = vp9Format{}

type vp9Format struct{}

func (vp9Format) NewPacketizer(codec.Parameters) Packetizer     { return new(vp9Packetizer) }
func (vp9Format) NewDepacketizer(codec.Parameters) Depacketizer { return new(vp9Depacketizer) }

// The bits of a payload descriptor's first byte.
const (
	vp9TopLayer = 1 << iota
	vp9HasStructure
	vp9End
	vp9Begin
	vp9Flexible
	vp9HasLayers
	vp9Predicted
	vp9HasPictureID
)

// vp9Packetizer uses flexible mode, which names each frame's references. Pion's payloader names none.
// It numbers the frames that it is given itself, so a stream that was thinned or spliced has no gaps.
type vp9Packetizer struct {
	pictureID uint16
	// sent has the Number of the last frames, by picture ID.
	sent [vp9.Reach + 1]int64
}

func (p *vp9Packetizer) Packetize(frame codec.Frame, count, most int) (payloads [][]byte) {
	descriptor, structure := p.describe(frame), vp9Structure(frame)
	count = max(1, count, divideUp(len(frame.Data), most-len(descriptor)-len(structure)))
	for part := range slices.Chunk(frame.Data, max(1, divideUp(len(frame.Data), count))) {
		payload := slices.Concat(descriptor, structure, part)
		if structure != nil {
			payload[0] |= vp9HasStructure
		}
		payloads, structure = append(payloads, payload), nil
	}
	if len(payloads) > 0 {
		payloads[0][0] |= vp9Begin
		payloads[len(payloads)-1][0] |= vp9End
	}
	return payloads
}

// describe moves on to a frame, and returns its payload descriptor. It names
// the layer even where there is only one, or a browser would not read the references.
func (p *vp9Packetizer) describe(frame codec.Frame) []byte {
	const switchingUp, moreReferences = 0x10, 1
	descriptor := []byte{
		vp9HasPictureID | vp9HasLayers | vp9Flexible | vp9TopLayer,
		longID | byte(p.pictureID>>8), byte(p.pictureID),
		byte(frame.Layer<<5) | switchingUp,
	}
	if !frame.Key {
		descriptor[0] |= vp9Predicted
		for _, distance := range p.distances(frame.References) {
			descriptor = append(descriptor, distance<<1|moreReferences)
		}
		descriptor[len(descriptor)-1] &^= moreReferences
	}
	p.sent[p.pictureID&vp9.Reach] = frame.Number
	p.pictureID++
	return descriptor
}

// distances returns how many pictures back some frames were sent. Failing that, it names the last.
func (p *vp9Packetizer) distances(references []int64) (distances []byte) {
	const maxReferences = 3
	for _, number := range references[:min(len(references), maxReferences)] {
		for back := uint16(1); back <= vp9.Reach; back++ {
			if p.sent[(p.pictureID-back)&vp9.Reach] == number {
				distances = append(distances, byte(back))
				break
			}
		}
	}
	if distances == nil {
		return []byte{1}
	}
	return distances
}

// vp9Structure returns a key frame's scalability structure: one spatial layer, and its size.
func vp9Structure(frame codec.Frame) []byte {
	if !frame.Key {
		return nil
	}
	const hasSizes = 0x10
	structure := binary.BigEndian.AppendUint16([]byte{hasSizes}, uint16(frame.Size.X))
	return binary.BigEndian.AppendUint16(structure, uint16(frame.Size.Y))
}

// Fields follows RFC 9628, section 4.2.
func (vp9Format) Fields(payload []byte) (f Fields) {
	if len(payload) == 0 {
		return f
	}
	next := 1
	if payload[0]&vp9HasPictureID != 0 {
		f.Picture, next = next, next+pictureIDSize(payload, next)
	}
	if payload[0]&(vp9HasLayers|vp9Flexible) == vp9HasLayers {
		f.Base = next + 1
	}
	return f.within(payload)
}

type vp9Depacketizer struct {
	ids   pictureIDs
	group vp9Group
}

// Depacketize leaves the descriptor in the piece, since Join needs the ends of spatial layers.
func (d *vp9Depacketizer) Depacketize(payload []byte, marker bool) (Piece, error) {
	var descriptor codecs.VP9Packet
	data, err := descriptor.Unmarshal(payload)
	if err != nil {
		return Piece{}, fmt.Errorf("VP9 payload descriptor: %w", err)
	}
	// A server may leave out the spatial layers that the higher ones do without.
	piece := Piece{Data: payload, First: descriptor.B && (descriptor.SID == 0 || !descriptor.D), Last: marker}
	// Senders differ in how they set the P bit, so this goes by the frame's own header.
	piece.Key, piece.Layer = piece.First && vp9.BeginsKeyFrame(data), int(descriptor.TID)
	if !descriptor.I {
		return piece, nil
	}
	piece.Number, piece.Numbered = d.ids.unwrap(descriptor.PictureID, payload[1]&longID != 0), true
	d.group.note(&descriptor, piece.Dependencies)
	if !piece.First || piece.Key {
		return piece, nil
	}
	distances := descriptor.PDiff
	if !descriptor.F && descriptor.L {
		distances = d.group.distances(piece.Dependencies)
	}
	for _, distance := range distances {
		if number := piece.Number - int64(distance); distance > 0 && !d.group.isBeforeKey(number, piece.Number) {
			piece.References = append(piece.References, number)
		}
	}
	return piece, nil
}

// Join makes a superframe of a picture's spatial layers.
func (*vp9Depacketizer) Join(pieces [][]byte) []byte {
	var layers [][][]byte
	for _, piece := range pieces {
		var descriptor codecs.VP9Packet
		data, _ := descriptor.Unmarshal(piece)
		if descriptor.B || layers == nil {
			layers = append(layers, nil)
		}
		layers[len(layers)-1] = append(layers[len(layers)-1], data)
	}
	if len(layers) == 1 {
		return slices.Concat(layers[0]...)
	}
	var frames [][]byte
	for _, parts := range layers {
		frames = append(frames, vp9.Split(slices.Concat(parts...))...)
	}
	return vp9.AppendSuperframe(nil, frames...)
}
