// Package ogg reads and writes the pages of Ogg files, by RFC 3533, and the headers of the sound in them.
package ogg

import (
	"bufio"
	"encoding/binary"
	"errors"
	"io"
)

const (
	// Magic begins each page.
	Magic      = "OggS"
	headerSize = 27
	// A packet ends with its first segment that is shorter than fullSegment.
	fullSegment = 255
	// The flags of a page.
	firstPage, lastPage = 2, 4
	// maxPacket is above any Opus packet. Only tags with cover art are longer, and are cut.
	maxPacket = 1 << 16
)

// Page is the header of a page.
type Page struct {
	First, Last bool // of its stream
	Granule     int64
	serial      uint32
	segments    []byte // the sizes of those still to be read
}

// Reader yields the packets of an Ogg file's first stream, and of those
// chained to it. Pion's reader gives only pages, without the packets' bounds.
type Reader struct {
	reader *bufio.Reader
	page   Page
	begun  bool
	packet []byte
}

// NewReader reads from the start of a page.
func NewReader(reader *bufio.Reader) *Reader { return &Reader{reader: reader} }

// Page returns the one on which the last packet ended.
func (r *Reader) Page() Page { return r.page }

// Next returns a packet that is valid until the next call, or io.EOF after a clean end.
func (r *Reader) Next() ([]byte, error) {
	r.packet = r.packet[:0]
	for {
		for len(r.page.segments) == 0 {
			if err := r.turnPage(); err != nil {
				return nil, err
			}
		}
		size := int(r.page.segments[0])
		r.page.segments = r.page.segments[1:]
		segment, err := r.reader.Peek(size)
		if err != nil {
			return nil, midway(err)
		}
		r.packet = append(r.packet, segment[:min(size, maxPacket-len(r.packet))]...)
		if _, err := r.reader.Discard(size); err != nil || size < fullSegment {
			return r.packet, err
		}
	}
}

func (r *Reader) turnPage() error {
	page, err := readPage(r.reader)
	if err != nil {
		return err
	}
	if !r.begun || page.serial == r.page.serial || page.First && r.page.Last {
		r.page, r.begun = page, true
		return nil
	}
	var size int
	for _, segment := range page.segments {
		size += int(segment)
	}
	_, err = r.reader.Discard(size)
	return midway(err)
}

func readPage(reader io.Reader) (Page, error) {
	var header [headerSize]byte
	if count, err := io.ReadFull(reader, header[:]); count == 0 {
		return Page{}, err
	} else if err != nil {
		return Page{}, midway(err)
	}
	if string(header[:4]) != Magic {
		return Page{}, errors.New("it has rubbish where an Ogg page should begin")
	}
	page := Page{
		First: header[5]&firstPage != 0, Last: header[5]&lastPage != 0,
		Granule:  int64(binary.LittleEndian.Uint64(header[6:])),
		serial:   binary.LittleEndian.Uint32(header[14:]),
		segments: make([]byte, header[26]),
	}
	_, err := io.ReadFull(reader, page.segments)
	return page, midway(err)
}

// midway tells an end within a page from a clean one.
func midway(err error) error {
	if errors.Is(err, io.EOF) {
		return io.ErrUnexpectedEOF
	}
	return err
}
