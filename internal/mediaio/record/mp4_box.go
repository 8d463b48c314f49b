package record

import (
	"bytes"
	"encoding/binary"

	"github.com/abema/go-mp4"
)

// A box begins with its size and its name, which are each one field.
const (
	fieldSize     = 4
	boxHeaderSize = 2 * fieldSize
)

// wide is the version of a box in which times have 64 bits, and offsets a sign.
var wide = mp4.FullBox{Version: 1}

// box is one of MP4's, with those within it. Its content is fields, which go-mp4 lays out, or else raw.
type box struct {
	name     string
	fields   mp4.IBox
	raw      []byte
	children []box
}

func boxOf(fields mp4.IBox, children ...box) box {
	name := fields.GetType()
	return box{name: string(name[:]), fields: fields, children: children}
}

func flagged(base mp4.FullBox, flags uint32) mp4.FullBox {
	base.SetFlags(flags)
	return base
}

func boxHeader(name string, size int) []byte {
	return append(binary.BigEndian.AppendUint32(nil, uint32(size)), name...)
}

func marshalBoxes(boxes ...box) ([]byte, error) {
	var buffer bytes.Buffer
	for _, b := range boxes {
		if err := b.marshal(&buffer); err != nil {
			return nil, err
		}
	}
	return buffer.Bytes(), nil
}

func (b box) marshal(to *bytes.Buffer) error {
	start := to.Len()
	to.Write(make([]byte, boxHeaderSize))
	to.Write(b.raw)
	if b.fields != nil {
		if _, err := mp4.Marshal(to, b.fields, mp4.Context{}); err != nil {
			return err
		}
	}
	for _, child := range b.children {
		if err := child.marshal(to); err != nil {
			return err
		}
	}
	copy(to.Bytes()[start:], boxHeader(b.name, to.Len()-start))
	return nil
}
