package source

import (
	"bufio"
	"encoding/binary"
	"errors"
	"io"
)

const (
	oggMagic      = "OggS"
	oggHeaderSize = 27
	// maxOggPacket is above any Opus packet. Only tags with cover art are longer, and are cut.
	maxOggPacket = 1 << 16
)

// oggPage is the header of a page, by RFC 3533.
type oggPage struct {
	first, last bool // of its stream
	granule     int64
	serial      uint32
	segments    []byte // the sizes of those still to be read
}

// oggReader yields the packets of an Ogg file's first stream, and of those
// chained to it. Pion's reader gives only pages, without the packets' bounds.
type oggReader struct {
	reader *bufio.Reader
	page   oggPage
	begun  bool
	packet []byte
}

// next returns a packet that is valid until the next call, or io.EOF after a clean end.
func (o *oggReader) next() ([]byte, error) {
	o.packet = o.packet[:0]
	for {
		for len(o.page.segments) == 0 {
			if err := o.turnPage(); err != nil {
				return nil, err
			}
		}
		size := int(o.page.segments[0])
		o.page.segments = o.page.segments[1:]
		segment, err := o.reader.Peek(size)
		if err != nil {
			return nil, midway(err)
		}
		o.packet = append(o.packet, segment[:min(size, maxOggPacket-len(o.packet))]...)
		if _, err := o.reader.Discard(size); err != nil || size < 255 {
			return o.packet, err
		}
	}
}

func (o *oggReader) turnPage() error {
	page, err := readOggPage(o.reader)
	if err != nil {
		return err
	}
	if !o.begun || page.serial == o.page.serial || page.first && o.page.last {
		o.page, o.begun = page, true
		return nil
	}
	var size int
	for _, segment := range page.segments {
		size += int(segment)
	}
	_, err = o.reader.Discard(size)
	return midway(err)
}

func readOggPage(reader io.Reader) (oggPage, error) {
	var header [oggHeaderSize]byte
	if count, err := io.ReadFull(reader, header[:]); count == 0 {
		return oggPage{}, err
	} else if err != nil {
		return oggPage{}, midway(err)
	}
	if string(header[:4]) != oggMagic {
		return oggPage{}, errors.New("it has rubbish where an Ogg page should begin")
	}
	page := oggPage{
		first: header[5]&2 != 0, last: header[5]&4 != 0,
		granule:  int64(binary.LittleEndian.Uint64(header[6:])),
		serial:   binary.LittleEndian.Uint32(header[14:]),
		segments: make([]byte, header[26]),
	}
	_, err := io.ReadFull(reader, page.segments)
	return page, midway(err)
}
