package container

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/abema/go-mp4"
)

const (
	// A box begins with its size and its name. A size of 1 says that one of 64 bits follows, and 0 that it has no end.
	boxHeaderSize, wideHeaderSize = 8, 16
	// maxIndex bounds a box that is read into memory. The tables of a day of video are smaller.
	maxIndex = 64 << 20
)

var errBadBox = errors.New("it has rubbish where an MP4 box should begin")

// parseBoxHeader takes the start of a box, and the room that it has.
func parseBoxHeader(start []byte, room int64) (name string, header, size int64, err error) {
	if len(start) < boxHeaderSize {
		return "", 0, 0, ErrCut
	}
	name, header, size = string(start[4:8]), boxHeaderSize, int64(binary.BigEndian.Uint32(start))
	switch {
	case size == 0:
		size = room
	case size == 1 && len(start) >= wideHeaderSize:
		header, size = wideHeaderSize, int64(binary.BigEndian.Uint64(start[boxHeaderSize:]))
	}
	if size < header {
		return "", 0, 0, errBadBox
	}
	return name, header, size, nil
}

// box is the content of one. That of a box which is missing is nil.
type box []byte

// all returns the boxes of a name that it holds.
func (b box) all(name string) (found []box) {
	for len(b) > 0 {
		next, header, size, err := parseBoxHeader(b, int64(len(b)))
		if err != nil || size > int64(len(b)) {
			break
		}
		if next == name {
			found = append(found, b[header:size])
		}
		b = b[size:]
	}
	return found
}

// find follows the first box of each name.
func (b box) find(path ...string) box {
	for _, name := range path {
		found := b.all(name)
		if found == nil {
			return nil
		}
		b = found[0]
	}
	return b
}

// parse reads the boxes that it holds into their types. Those that it lacks are left as they are.
func (b box) parse(boxes ...mp4.IBox) error {
	for _, fields := range boxes {
		if err := b.find(fields.GetType().String()).parseAs(fields); err != nil {
			return err
		}
	}
	return nil
}

func (b box) parseAs(fields mp4.IBox) error {
	if b == nil {
		return nil
	}
	if _, err := mp4.Unmarshal(bytes.NewReader(b), uint64(len(b)), fields, mp4.Context{}); err != nil {
		return fmt.Errorf("its %v box is damaged", fields.GetType())
	}
	return nil
}

// eachIndex reads those of a file's boxes that describe its frames, and gives each with the offset of its header.
func eachIndex(file *io.SectionReader, take func(name string, offset int64, content box) error) error {
	for offset := int64(0); offset < file.Size(); {
		start, room := make([]byte, wideHeaderSize), file.Size()-offset
		n, err := file.ReadAt(start, offset)
		if err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		name, header, size, err := parseBoxHeader(start[:n], room)
		switch {
		case err != nil:
			return err
		case size > room:
			return ErrCut
		case name != "moov" && name != "moof":
		case size > maxIndex:
			return errBadBox
		default:
			content := make(box, size-header)
			if _, err := file.ReadAt(content, offset+header); err != nil {
				return err
			}
			if err := take(name, offset, content); err != nil {
				return err
			}
		}
		offset += size
	}
	return nil
}
