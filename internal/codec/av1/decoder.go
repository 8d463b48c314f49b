package av1

import (
	"errors"
	"fmt"
	"image"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/video/colour"
)

// decoder is a codec.VideoDecoder.
type decoder struct {
	libaom    libaomDecoder
	sequence  *sequence
	converter colour.Converter
	checked   []byte
}

// Decode returns the last picture that a temporal unit shows, which is that of its highest spatial layer.
func (d *decoder) Decode(unit []byte) (*image.YCbCr, error) {
	decoded, err := d.decode(unit)
	if err != nil {
		d.Close() // libaom's state is not to be trusted after an error
		return nil, err
	}
	return d.converter.Convert(decoded, d.sequence.space), nil
}

// decode gives libaom only the OBUs that make pictures, written afresh, so it finds no header that was not checked.
func (d *decoder) decode(unit []byte) (*image.YCbCr, error) {
	obus, err := Split(unit)
	if err != nil {
		return nil, err
	}
	d.checked = OBU{Type: TemporalDelimiter}.Append(d.checked[:0])
	for _, o := range obus {
		switch o.Type {
		case SequenceHeader:
			err = d.takeSequence(o)
		case Frame, FrameHeader:
			err = d.checkFrame(o)
		case TileGroup:
		default:
			continue
		}
		if err != nil {
			return nil, err
		}
		d.checked = o.Append(d.checked)
	}
	if d.sequence == nil {
		return nil, errNoSequence
	}
	return d.libaom.decode(d.checked, d.sequence.largest)
}

var errNoSequence = errors.New("an AV1 frame came before any sequence header")

func (d *decoder) takeSequence(o OBU) (err error) {
	d.sequence, err = parseSequence(o.Payload)
	if err != nil {
		return err
	}
	if s := d.sequence; s.profile != 0 || s.depth != 8 {
		return fmt.Errorf("%w: it is %d-bit AV1 in profile %d, and only 8-bit in profile 0 (4:2:0) is decoded",
			codec.ErrUnsupported, s.depth, s.profile)
	}
	return codec.CheckSize(d.sequence.largest)
}

// checkFrame is needed because libaom makes room for an inter frame's size without comparing it to the sequence's.
func (d *decoder) checkFrame(o OBU) error {
	if d.sequence == nil {
		return errNoSequence
	}
	if size, most := d.sequence.frameSize(o), d.sequence.largest; size.X > most.X || size.Y > most.Y {
		return fmt.Errorf("an AV1 frame of %dx%d is larger than its sequence's %dx%d", size.X, size.Y, most.X, most.Y)
	}
	return nil
}

func (d *decoder) Close() {
	d.libaom.close()
	d.sequence = nil
}
