// Package fastjoin lets a viewer join a running VP8 stream with no key frame for
// the others. A join picture is a cheap key frame of a picture that the stream
// also has, and the stream's next frames are decoded against it.
package fastjoin

import (
	"encoding/binary"
	"image"
)

// URI names the header extension that carries a Mark, and LabelURI the one that carries a whole Label.
// Only vtpeers negotiate them. docs/broadcast.md has the formats.
const (
	URI      = "urn:x-vtpeer:fast-join"
	LabelURI = "urn:x-vtpeer:fast-join:2"
)

// Dialect is what a viewer can be told of its frames.
type Dialect int

// The dialects, each with more than the last.
const (
	Unmarked Dialect = iota
	Marked
	Labelled
)

// Mark says what kind of key frame one is.
type Mark byte

// The flags.
const (
	// Join is a join picture, which leaves a drift until the next key frame that is not one.
	Join Mark = 1 << iota
	// Twinned says that the normal frame of the same picture follows, so that the receiver can choose.
	Twinned
	// Take is the hint that a decoder that has joined already should take this one too.
	Take
	// Coarse is a key frame that begins pictures which are plainly less sharp than the normal ones.
	Coarse
)

// Label says what a frame is, on its first packet.
type Label struct {
	Mark Mark
	// Tuning changes with the channel. A frame builds only on a key frame of the same.
	Tuning byte
	// Size, if it is set, is the one to which a small join picture must be scaled up.
	Size image.Point
}

// Extension returns the header extension that says as much of a label as a dialect can. The value may be nil.
func (l Label) Extension(dialect Dialect) (uri string, value []byte) {
	switch {
	case dialect == Labelled:
		value = []byte{byte(l.Mark), l.Tuning}
		if l.IsSmall() {
			value = binary.BigEndian.AppendUint16(value, uint16(l.Size.X))
			value = binary.BigEndian.AppendUint16(value, uint16(l.Size.Y))
		}
		return LabelURI, value
	case dialect == Marked && l.Mark != 0:
		return URI, []byte{byte(l.Mark)}
	}
	return "", nil
}

// ParseLabel reads either extension. What that leaves out is zero.
func ParseLabel(value []byte) Label {
	var whole [6]byte
	copy(whole[:], value)
	size := image.Pt(int(binary.BigEndian.Uint16(whole[2:])), int(binary.BigEndian.Uint16(whole[4:])))
	return Label{Mark: Mark(whole[0]), Tuning: whole[1], Size: size}
}

// IsSmall reports whether the frame is a join picture that must be scaled up.
func (l Label) IsSmall() bool { return l.Size != image.Point{} }
