package source

import (
	"bufio"
	"errors"
	"fmt"
	"io"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/mediaio/ogg"
)

// oggDecoder reads sound in Ogg.
type oggDecoder struct {
	plain
	packets  *ogg.Reader
	head     ogg.Head
	decoder  codec.AudioDecoder
	position int64 // samples decoded in this stream
	samples  []float32
}

func parseOgg(reader *bufio.Reader) (decoder[[]float32], error) {
	d := &oggDecoder{packets: ogg.NewReader(reader)}
	head, err := d.packets.Next()
	if err != nil {
		return nil, fmt.Errorf("bad Ogg header: %w", midway(err))
	}
	return d, d.beginStream(head)
}

func (d *oggDecoder) beginStream(packet []byte) error {
	head, known := ogg.ParseHead(packet)
	if !known {
		return fmt.Errorf("%w: Ogg in another codec, or with over two channels", errForeign)
	}
	if _, err := d.packets.Next(); err != nil { // the tags
		return midway(err)
	}
	d.close()
	d.head, d.decoder, d.position = head, head.Codec.Audio.NewDecoder(codec.Stereo), 0
	return nil
}

func (*oggDecoder) rate() rate { return sampleRate }

func (d *oggDecoder) close() {
	if d.decoder != nil {
		d.decoder.Close()
	}
}

func (d *oggDecoder) next() ([]float32, error) {
	d.samples = d.samples[:0]
	for len(d.samples) == 0 {
		packet, err := d.packets.Next()
		switch {
		case errors.Is(err, io.ErrUnexpectedEOF):
			return nil, errTruncated
		case err != nil:
			return nil, err
		case d.packets.Page().First:
			err = d.beginStream(packet)
		case len(packet) > 0:
			err = d.decode(packet)
		}
		if err != nil {
			return nil, err
		}
	}
	return d.samples, nil
}

// decode leaves out what the encoder added at both ends, so that a loop has no seam.
func (d *oggDecoder) decode(packet []byte) error {
	decoded, err := d.decoder.Decode(packet)
	page := d.packets.Page()
	for i, sample := range decoded {
		if i%channels == 0 {
			d.position++
		}
		if d.position > d.head.PreSkip && (!page.Last || d.position <= page.Granule) {
			d.samples = append(d.samples, float32(d.head.Gain)*float32(sample)/(1<<15))
		}
	}
	return err
}
