package source

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"fmt"
	"math"

	"github.com/vtpeer/vtpeer/internal/codec"
)

const opusHeadSize = 19

// oggOpusDecoder reads mono or stereo Opus in Ogg, by RFC 7845, as mono.
type oggOpusDecoder struct {
	plain
	packets  oggReader
	opus     codec.OpusDecoder
	preSkip  int64
	gain     float32
	position int64 // samples decoded in this stream
	samples  []float32
}

func parseOggOpus(reader *bufio.Reader) (decoder[[]float32], error) {
	d := &oggOpusDecoder{packets: oggReader{reader: reader}}
	head, err := d.packets.next()
	if err != nil {
		return nil, fmt.Errorf("bad Ogg header: %w", midway(err))
	}
	return d, d.beginStream(head)
}

func (d *oggOpusDecoder) beginStream(head []byte) error {
	if len(head) < opusHeadSize || !bytes.HasPrefix(head, []byte("OpusHead")) || head[18] != 0 {
		return fmt.Errorf("%w: Ogg that holds neither mono nor stereo Opus", errForeign)
	}
	d.opus.Close()
	decibels := float64(int16(binary.LittleEndian.Uint16(head[16:]))) / 256
	d.preSkip, d.gain, d.position = int64(binary.LittleEndian.Uint16(head[10:])), float32(math.Pow(10, decibels/20)), 0
	_, err := d.packets.next() // the tags
	return midway(err)
}

func (*oggOpusDecoder) rate() rate { return sampleRate }
func (d *oggOpusDecoder) close()   { d.opus.Close() }

func (d *oggOpusDecoder) next() ([]float32, error) {
	for d.samples = d.samples[:0]; len(d.samples) == 0; {
		packet, err := d.packets.next()
		switch {
		case err != nil:
		case d.packets.page.first:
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
func (d *oggOpusDecoder) decode(packet []byte) error {
	decoded, err := d.opus.Decode(packet)
	page := d.packets.page
	for _, sample := range decoded {
		if d.position++; d.position > d.preSkip && (!page.last || d.position <= page.granule) {
			d.samples = append(d.samples, d.gain*float32(sample)/(1<<15))
		}
	}
	return err
}
