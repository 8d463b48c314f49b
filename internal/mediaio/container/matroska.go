package container

import (
	"errors"
	"io"
	"math"
	"math/bits"
	"strings"

	"github.com/vtpeer/vtpeer/internal/budget/hrd"
	"github.com/vtpeer/vtpeer/internal/codec"
)

var ebmlMagic = []byte{0x1a, 0x45, 0xdf, 0xa3}

// The Matroska elements that matter here.
const (
	idSegment, idInfo, idTimestampScale                          = 0x18538067, 0x1549a966, 0x2ad7b1
	idTracks, idTrackEntry, idTrackNumber, idTrackType           = 0x1654ae6b, 0xae, 0xd7, 0x83
	idTrackUID, idCodecID, idCodecPrivate, idContentEncodings    = 0x73c5, 0x86, 0x63a2, 0x6d80
	idCluster, idTimestamp, idBlockGroup, idBlock, idSimpleBlock = 0x1f43b675, 0xe7, 0xa0, 0xa1, 0xa3
	idTags, idTag, idTargets, idTagTrackUID                      = 0x1254c367, 0x7373, 0x63c0, 0x63c5
	idSimpleTag, idTagName, idTagString                          = 0x67c8, 0x45a3, 0x4487
)

var errRubbish = errors.New("it has rubbish where a WebM element should begin")

// matroskaReader reads elements one after another, whatever holds them, so that
// those of unknown size need no care. ebml-go would hold every frame in memory.
type matroskaReader struct {
	*tracker
	index          *Video
	scale, cluster uint64
	// track is the entry being read, and video the first of that kind.
	track, video *trackEntry
	// The tag being read is about the track with that UID, and has that name.
	target uint64
	tag    string
}

type trackEntry struct {
	number, uid, kind uint64
	codec, private    string
}

func (v *Video) readMatroska(reader *tracker) (err error) {
	w := matroskaReader{tracker: reader, index: v, scale: 1e6, track: new(trackEntry)}
	for err == nil {
		if _, end := w.Peek(1); errors.Is(end, io.EOF) {
			break
		}
		err = w.element()
	}
	if w.video != nil {
		v.Format, v.Configuration = w.video.codec, []byte(w.video.private)
		v.identify(func(c *codec.Codec) bool { return c.MatroskaID == v.Format })
	}
	return err
}

func (w *matroskaReader) element() error {
	id, length, err := w.varint()
	if err != nil {
		return err
	}
	size, _, err := w.varint()
	if err != nil {
		return err
	}
	id |= 1 << (7 * length)
	switch id {
	case idSegment, idInfo, idTracks, idCluster, idBlockGroup, idTags, idTag, idTargets, idSimpleTag:
	case idTimestampScale:
		w.scale, err = w.unsigned(size)
	case idTimestamp:
		w.cluster, err = w.unsigned(size)
	case idBlock, idSimpleBlock:
		err = w.block(size)
	case idTagTrackUID, idTagName, idTagString:
		err = w.tagElement(id, size)
	default:
		err = w.trackElement(id, size)
	}
	return err
}

func (w *matroskaReader) trackElement(id, size uint64) (err error) {
	switch id {
	case idTrackEntry:
		w.track = new(trackEntry)
	case idTrackNumber:
		w.track.number, err = w.unsigned(size)
	case idTrackUID:
		w.track.uid, err = w.unsigned(size)
	case idTrackType:
		w.track.kind, err = w.unsigned(size)
	case idCodecID:
		w.track.codec, err = w.text(size)
		w.track.codec = strings.TrimRight(w.track.codec, "\x00")
	case idCodecPrivate:
		w.track.private, err = w.text(size)
	case idContentEncodings:
		err = ErrForeign // frames are stored shorter than they are
	default:
		err = w.skip(size)
	}
	if isVideo := w.track.kind == 1; isVideo && w.video == nil {
		w.video = w.track
	}
	return err
}

func (w *matroskaReader) tagElement(id, size uint64) (err error) {
	switch {
	case id == idTagTrackUID:
		w.target, err = w.unsigned(size)
	case id == idTagName:
		w.tag, err = w.text(size)
	case w.tag == hrd.TagName && w.video != nil && w.target == w.video.uid:
		w.index.Buckets, err = w.text(size)
	default:
		err = w.skip(size)
	}
	return err
}

// text cuts off one that is too long to be of use.
func (w *matroskaReader) text(size uint64) (string, error) {
	const longest = 1 << 16
	content, _ := w.Peek(int(min(size, longest))) // skipping tells if it is short
	text := string(content)
	return text, w.skip(size)
}

func (w *matroskaReader) block(size uint64) error {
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
	offset := w.offset()
	if err := w.skip(size); err != nil || w.video == nil || track != w.video.number {
		return err
	}
	if header&laced != 0 {
		return ErrForeign
	}
	ticks := float64(w.cluster) + float64(int16(header>>8))
	return w.index.Add(offset, int64(size), ticks*float64(w.scale))
}

// varint reads a number whose leading zeros give its length.
func (w *matroskaReader) varint() (value, length uint64, err error) {
	first, err := w.Peek(1)
	if err != nil {
		return 0, 0, err
	}
	length = uint64(bits.LeadingZeros8(first[0])) + 1
	value, err = w.unsigned(length)
	return value &^ (1 << (7 * length)), length, err
}

func (w *matroskaReader) unsigned(size uint64) (value uint64, err error) {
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

func (w *matroskaReader) skip(size uint64) error {
	_, err := w.Discard(int(min(size, math.MaxInt)))
	return err
}
