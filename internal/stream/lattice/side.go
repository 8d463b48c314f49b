package lattice

import (
	"encoding/binary"
	"errors"
	"image"
	"time"

	"github.com/pion/rtcp"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/codec/vp8"
	"github.com/vtpeer/vtpeer/internal/rtp/wire"
)

// URI names the header extension that carries side information. docs/lattice.md has both formats.
const URI = "urn:x-vtpeer:lattice"

const (
	version  = 1
	sideSize = 14
	ageUnit  = 100 * time.Microsecond
	// maxAge allows for a source that stalls while pictures wait.
	maxAge = 2 * time.Second
)

// Continued is the side information of every packet of a picture but its first.
var Continued = []byte{version}

// Side says what one lattice's picture is.
type Side struct {
	Shape   Shape
	Lattice int
	// Size is the whole picture's.
	Size image.Point
	// Number counts frames, and Reference is that of the picture that this one is predicted from.
	Number, Reference uint16
	vp8.References
	Quantizer int
	// Age is how long before its packets' timestamp the frame was captured.
	Age time.Duration
}

// Append writes the side information.
func (s Side) Append(out []byte) []byte {
	at := s.Shape.position(s.Lattice)
	place, age := s.Shape.Across<<6|s.Shape.Down<<4|s.Lattice<<2|at.X<<1|at.Y, min(s.Age, maxAge)/ageUnit
	out = append(out, version, byte(place), byte(s.From<<4|s.To), byte(s.Quantizer))
	for _, value := range []uint16{s.Number, s.Reference, uint16(s.Size.X), uint16(s.Size.Y), uint16(age)} {
		out = binary.BigEndian.AppendUint16(out, value)
	}
	return out
}

// ErrSide marks side information that is malformed, out of range, or untrue of its picture.
var ErrSide = errors.New("bad side information")

// ParseSide reads that of a picture's first packet.
func ParseSide(data []byte) (Side, error) {
	if len(data) < sideSize || data[0] != version {
		return Side{}, ErrSide
	}
	field := func(n int) uint16 { return binary.BigEndian.Uint16(data[4+2*n:]) }
	s := Side{
		Shape: Shape{int(data[1] >> 6), int(data[1] >> 4 & 3)}, Lattice: int(data[1] >> 2 & 3),
		References: vp8.References{From: vp8.Buffers(data[2] >> 4), To: vp8.Buffers(data[2] & 15)},
		Quantizer:  int(data[3]),
		Number:     field(0), Reference: field(1), Size: image.Pt(int(field(2)), int(field(3))),
		Age: time.Duration(field(4)) * ageUnit,
	}
	placed := (s.Shape == TwoByTwo || s.Shape == TwoByOne) && s.Lattice < s.Shape.Count() &&
		s.Shape.position(s.Lattice) == image.Pt(int(data[1]>>1&1), int(data[1]&1))
	fromOne := s.From <= vp8.AltRef && s.From&(s.From-1) == 0
	coded := fromOne && s.To <= allBuffers && s.To&vp8.Last != 0 && s.Quantizer <= vp8.Coarsest
	if !placed || !coded || s.Age > maxAge || codec.CheckSize(s.Size) != nil {
		return Side{}, ErrSide
	}
	return s, nil
}

const allBuffers = vp8.Last | vp8.Golden | vp8.AltRef

// Feedback is what a receiver holds of each lattice.
type Feedback [maxCount]Holding

// Holding describes one lattice's decoder, if Heard is set. Seen is the last picture that came,
// and Anchor the last that went into a long-term buffer. NeedsKey is set if no refresh can repair it.
type Holding struct {
	Heard, NeedsKey bool
	Seen, Anchor    uint16
}

const (
	packetName, holdingSize = "vtpl", 6
	// followsModes is the flag, in the word after the holdings, of a receiver that can go back to plain video.
	followsModes = 1
)

// Packet returns the feedback on a stream, as an RTCP APP packet.
func (f Feedback) Packet(ssrc uint32) rtcp.Packet {
	var data []byte
	for _, h := range f {
		var flags uint16
		if h.Heard {
			flags |= 1
		}
		if h.NeedsKey {
			flags |= 2
		}
		for _, value := range []uint16{flags, h.Seen, h.Anchor} {
			data = binary.BigEndian.AppendUint16(data, value)
		}
	}
	data = binary.BigEndian.AppendUint32(data, followsModes)
	return &rtcp.ApplicationDefined{SubType: version, SSRC: ssrc, Name: packetName, Data: data}
}

// ParseFeedback reads a packet, if it is feedback on a stream.
func ParseFeedback(packet rtcp.Packet, ssrc uint32) (f Feedback, ok bool) {
	data, ok := wire.Application(packet, packetName, version, ssrc)
	if !ok || len(data) < len(f)*holdingSize {
		return f, false
	}
	for i := range f {
		field := func(n int) uint16 { return binary.BigEndian.Uint16(data[i*holdingSize+2*n:]) }
		f[i] = Holding{field(0)&1 != 0, field(0)&2 != 0, field(1), field(2)}
	}
	return f, true
}

// FollowsModes reports whether a packet is feedback on a stream, from a receiver that can go back to plain video.
func FollowsModes(packet rtcp.Packet, ssrc uint32) bool {
	const flagsAt = maxCount * holdingSize
	data, ok := wire.Application(packet, packetName, version, ssrc)
	return ok && len(data) >= flagsAt+4 && binary.BigEndian.Uint32(data[flagsAt:])&followsModes != 0
}

// since reports whether a picture's number is another's, or later.
func since(number, other uint16) bool { return int16(number-other) >= 0 }
