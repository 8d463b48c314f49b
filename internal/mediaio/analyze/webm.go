package analyze

import (
	"bufio"
	"errors"
	"io"
	"math"
	"math/bits"

	"github.com/vtpeer/vtpeer/internal/budget/hrd"
)

var ebmlMagic = []byte{0x1a, 0x45, 0xdf, 0xa3}

// The Matroska elements that matter here.
const (
	idSegment, idInfo, idTimestampScale                          = 0x18538067, 0x1549a966, 0x2ad7b1
	idTracks, idTrackEntry, idTrackNumber, idTrackType           = 0x1654ae6b, 0xae, 0xd7, 0x83
	idContentEncodings                                           = 0x6d80
	idCluster, idTimestamp, idBlockGroup, idBlock, idSimpleBlock = 0x1f43b675, 0xe7, 0xa0, 0xa1, 0xa3
)

var errRubbish = errors.New("it has rubbish where a WebM element should begin")

// webmReader reads elements one after another, whatever holds them, so that
// those of unknown size need no care. ebml-go would hold every frame in memory.
type webmReader struct {
	*bufio.Reader
	// number and kind are those of the track entry being read.
	scale, cluster, number, kind, video uint64
	frames                              []hrd.Frame
}

func readWebM(reader *bufio.Reader) ([]hrd.Frame, error) {
	w := webmReader{Reader: reader, scale: 1e6}
	for {
		if _, err := w.Peek(1); errors.Is(err, io.EOF) {
			return w.frames, nil
		}
		if err := w.element(); err != nil {
			return w.frames, err
		}
	}
}

func (w *webmReader) element() error {
	id, length, err := w.varint()
	if err != nil {
		return err
	}
	size, _, err := w.varint()
	if err != nil {
		return err
	}
	switch id | 1<<(7*length) {
	case idSegment, idInfo, idTracks, idCluster, idBlockGroup:
	case idTrackEntry:
		w.number, w.kind = 0, 0
	case idTimestampScale:
		w.scale, err = w.unsigned(size)
	case idTimestamp:
		w.cluster, err = w.unsigned(size)
	case idTrackNumber:
		w.number, err = w.unsigned(size)
	case idTrackType:
		w.kind, err = w.unsigned(size)
	case idContentEncodings:
		err = errForeign // frames are stored shorter than they are
	case idBlock, idSimpleBlock:
		err = w.block(size)
	default:
		err = w.skip(size)
	}
	if isVideo := w.kind == 1; isVideo && w.video == 0 {
		w.video = w.number
	}
	return err
}

func (w *webmReader) block(size uint64) error {
	track, length, err := w.varint()
	if err != nil {
		return err
	}
	const headerSize, laced = 3, 0x06
	header, err := w.unsigned(headerSize)
	if err != nil {
		return err
	}
	if size < length+headerSize {
		return errRubbish
	}
	size -= length + headerSize
	if err := w.skip(size); err != nil || track != w.video {
		return err
	}
	if header&laced != 0 {
		return errForeign
	}
	ticks := float64(w.cluster) + float64(int16(header>>8))
	w.frames, err = appendFrame(w.frames, ticks*float64(w.scale), int64(size))
	return err
}

// varint reads a number whose leading zeros give its length.
func (w *webmReader) varint() (value, length uint64, err error) {
	first, err := w.Peek(1)
	if err != nil {
		return 0, 0, err
	}
	length = uint64(bits.LeadingZeros8(first[0])) + 1
	value, err = w.unsigned(length)
	return value &^ (1 << (7 * length)), length, err
}

func (w *webmReader) unsigned(size uint64) (value uint64, err error) {
	if size > 8 {
		return 0, errRubbish
	}
	for range size {
		b, err := w.ReadByte()
		if err != nil {
			return 0, err
		}
		value = value<<8 | uint64(b)
	}
	return value, nil
}

func (w *webmReader) skip(size uint64) error {
	_, err := w.Discard(int(min(size, math.MaxInt)))
	return err
}
