package lattice

import (
	"image"
	"math/bits"

	"github.com/vtpeer/vtpeer/internal/codec/vp8"
)

// Decoder decodes one stream's lattices, and merges those that are sound. It must be closed.
type Decoder struct {
	lattices  [maxCount]decoding
	assembler assembler
}

type decoding struct {
	decoder vp8.Decoder
	Holding
	// buffers has the number of the picture in each, once there has been a key frame.
	buffers [3]uint16
	// picture is the last that was decoded, or nil, and side describes it.
	picture *image.YCbCr
	side    Side
}

// Add decodes a picture if what it builds on is there. So a lattice that has lost one stays out until it is refreshed.
func (d *Decoder) Add(side Side, frame []byte) error {
	size, isKey := vp8.KeyFrameSize(frame)
	if isKey != (side.From == 0) || isKey && size != side.Shape.smaller(side.Size) {
		return ErrSide
	}
	l := &d.lattices[side.Lattice]
	const lateBy = 1 << 10 // more is a sender that has begun again
	if l.Heard && l.Seen-side.Number < lateBy {
		return nil
	}
	l.Heard, l.Seen = true, side.Number
	if !isKey {
		if l.picture == nil || l.buffers[bits.TrailingZeros8(uint8(side.From))] != side.Reference {
			l.NeedsKey = l.NeedsKey || l.picture == nil || side.From != vp8.Last
			return nil
		}
		if side.Shape != l.side.Shape || side.Size != l.side.Size {
			return ErrSide
		}
	}
	return l.decode(side, frame)
}

func (l *decoding) decode(side Side, frame []byte) (err error) {
	l.picture, err = l.decoder.Decode(frame)
	l.side, l.NeedsKey = side, l.picture == nil
	for i := range l.buffers {
		if side.From == 0 || side.To&(1<<i) != 0 {
			l.buffers[i] = side.Number
		}
	}
	if side.From == 0 || side.To != vp8.Last {
		l.Anchor = side.Number
	}
	return err
}

// Merge returns the picture of the frame that frame describes, and how many lattices it has.
// With none, it returns nil. The picture is valid until the next call.
func (d *Decoder) Merge(frame Side) (whole *image.YCbCr, count int) {
	var sound Pictures
	for i, l := range d.lattices {
		sameFrame := l.side.Number == frame.Number && l.side.Shape == frame.Shape && l.side.Size == frame.Size
		if l.picture != nil && sameFrame {
			sound[i] = l.picture
			count++
		}
	}
	if count == 0 {
		return nil, 0
	}
	return d.assembler.assemble(frame, sound), count
}

// Feedback returns what to tell the sender.
func (d *Decoder) Feedback() (f Feedback) {
	for i, l := range d.lattices {
		f[i] = l.Holding
	}
	return f
}

// Close frees the codecs.
func (d *Decoder) Close() {
	for i := range d.lattices {
		d.lattices[i].decoder.Close()
		d.lattices[i] = decoding{}
	}
}
