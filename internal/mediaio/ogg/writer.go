package ogg

import (
	"encoding/binary"
	"hash/crc32"
	"io"
	"math/bits"
	"slices"
)

// MaxWritten is the largest packet that fits on one page.
const MaxWritten = 255*fullSegment - 1

const flagsOffset, checksumOffset = 5, 22

// Writer writes one stream, with a page for each packet, so that a file is whole after each.
// Pion's writer is not used, as it tells players to skip the first 80 ms.
type Writer struct {
	file   io.WriterAt
	serial uint32
	pages  uint32
	page   []byte // the last one
	offset int64  // where that is
}

// NewWriter begins a stream. Streams that are chained need different serial numbers.
func NewWriter(file io.WriterAt, serial uint32) *Writer { return &Writer{file: file, serial: serial} }

// Write adds a packet of up to MaxWritten bytes, with which the stream reaches a granule position.
func (w *Writer) Write(packet []byte, granule int64) error {
	le := binary.LittleEndian
	w.offset += int64(len(w.page))
	page := append(append(w.page[:0], Magic...), 0, 0)
	if w.pages == 0 {
		page[flagsOffset] = firstPage
	}
	page = le.AppendUint64(page, uint64(granule))
	page = le.AppendUint32(page, w.serial)
	page = le.AppendUint32(page, w.pages)
	page = le.AppendUint32(page, 0) // the checksum
	full := len(packet) / fullSegment
	page = append(page, byte(full+1))
	page = append(page, slices.Repeat([]byte{fullSegment}, full)...)
	page = append(page, byte(len(packet)%fullSegment))
	page = append(page, packet...)
	w.page = page
	w.pages++
	return w.writePage()
}

// End marks the last page as the stream's last.
func (w *Writer) End() error {
	w.page[flagsOffset] |= lastPage
	return w.writePage()
}

func (w *Writer) writePage() error {
	binary.LittleEndian.PutUint32(w.page[checksumOffset:], 0)
	binary.LittleEndian.PutUint32(w.page[checksumOffset:], checksum(w.page))
	_, err := w.file.WriteAt(w.page, w.offset)
	return err
}

// checksum is the usual CRC-32, but with the bits in the other order and none inverted.
func checksum(page []byte) uint32 {
	var sum uint32
	for _, b := range page {
		sum = crc32.IEEETable[byte(sum)^bits.Reverse8(b)] ^ sum>>8
	}
	return bits.Reverse32(sum)
}
