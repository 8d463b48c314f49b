package record

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"io"
	"slices"
	"time"

	"github.com/at-wat/ebml-go"
	"github.com/at-wat/ebml-go/webm"

	"github.com/vtpeer/vtpeer/internal/budget/hrd"
)

const (
	webmType, matroskaType = "webm", "matroska"
	// matroskaHeaderRoom is kept before the clusters, so that the header can be
	// written again when a track turns up or the duration grows.
	matroskaHeaderRoom = 4 << 10
	// seekHeadRoom is the part of that which is kept for pointing to the index.
	seekHeadRoom = 64
	// durationStep is how far the duration of a killed recording may fall short.
	durationStep = 200 * time.Millisecond
)

// matroskaHeader is all that comes before the clusters.
type matroskaHeader struct {
	file             io.WriterAt
	docType          string
	duration, stated time.Duration
	tracks           []*track
	elements         struct {
		SeekHead *webm.SeekHead `ebml:"SeekHead"`
		Info     webm.Info      `ebml:"Info"`
		Tracks   struct {
			Entries []trackEntry `ebml:"TrackEntry"`
		} `ebml:"Tracks"`
	}
}

// tags has one for each video's buckets.
type tags struct {
	Tags struct{ Tag []tag }
}

type tag struct {
	Targets   struct{ TagTrackUID uint64 }
	SimpleTag struct{ TagName, TagString string }
}

// trackEntry stands in for webm.TrackEntry, which cannot state colours.
type trackEntry struct {
	TrackNumber, TrackUID, TrackType uint64
	CodecID                          string
	CodecPrivate                     []byte `ebml:"CodecPrivate,omitempty"`
	SeekPreRoll                      uint64 `ebml:"SeekPreRoll,omitempty"`
	Audio                            *webm.Audio
	Video                            *videoSettings
}

type videoSettings struct {
	PixelWidth, PixelHeight uint64
	Colour                  *colour
}

func newMatroskaHeader(file io.WriterAt, docType string) matroskaHeader {
	h := matroskaHeader{file: file, docType: docType}
	h.elements.Info = webm.Info{TimecodeScale: uint64(time.Millisecond), MuxingApp: "ebml-go", WritingApp: "vtpeer"}
	return h
}

// start opens a segment of unknown size, which is valid wherever it is cut off.
func (h *matroskaHeader) start() *bytes.Buffer {
	var buffer bytes.Buffer
	header := *webm.DefaultEBMLHeader
	header.DocType = h.docType
	_ = ebml.Marshal(&struct { // these constant elements always can be
		EBML    *webm.EBMLHeader `ebml:"EBML"`
		Segment struct{}         `ebml:"Segment,size=unknown"`
	}{EBML: &header}, &buffer)
	return &buffer
}

// inSegment turns an offset in the file into the position that indexes give.
func (h *matroskaHeader) inSegment(offset int64) uint64 {
	return uint64(offset - int64(h.start().Len()))
}

// addTrack changes nothing if it fails.
func (h *matroskaHeader) addTrack(t *track) error {
	grown := *h
	entries := append(slices.Clone(h.elements.Tracks.Entries), newTrackEntry(t))
	slices.SortFunc(entries, func(a, b trackEntry) int { return cmp.Compare(a.TrackNumber, b.TrackNumber) })
	grown.elements.Tracks.Entries, grown.tracks = entries, append(slices.Clone(h.tracks), t)
	err := grown.write(seekHeadRoom)
	if err == nil {
		*h = grown
	}
	return err
}

func newTrackEntry(t *track) trackEntry {
	const videoType, audioType = 1, 2
	entry := trackEntry{TrackNumber: uint64(t.number), TrackUID: uint64(t.number), CodecID: t.MatroskaID}
	if audio := t.Audio; audio != nil {
		entry.TrackType, entry.CodecPrivate, entry.SeekPreRoll = audioType, audio.MatroskaPrivate, uint64(audio.PreRoll)
		entry.Audio = &webm.Audio{SamplingFrequency: float64(t.ClockRate), Channels: uint64(max(1, t.Channels))}
		return entry
	}
	entry.TrackType, entry.Video = videoType, &videoSettings{uint64(t.size.X), uint64(t.size.Y), &callColour}
	if t.Video.Storage.IsCodecPrivate {
		// Such a record can tell the colours, which a tag would overrule.
		entry.CodecPrivate, entry.Video.Colour = t.configuration, nil
	}
	return entry
}

func (h *matroskaHeader) extend(until time.Duration) { h.duration = max(h.duration, until) }

// refresh states the duration now and then, so that a killed recording knows it.
func (h *matroskaHeader) refresh() error {
	if h.stated > 0 && h.duration-h.stated < durationStep {
		return nil
	}
	return h.write(0)
}

// finish points to the index.
func (h *matroskaHeader) finish(cues int64) error {
	for _, t := range h.tracks {
		t.buckets.finish()
	}
	seek := webm.Seek{SeekID: ebml.ElementCues.Bytes(), SeekPosition: h.inSegment(cues)}
	h.elements.SeekHead = &webm.SeekHead{Seek: []webm.Seek{seek}}
	return h.write(0)
}

// tags returns the buckets of as many videos as fit in some room. Tracks come first, since the
// header must stay within one page of memory: a kill cannot cut the writing of that short.
func (h *matroskaHeader) tags(room int) (fitting []byte) {
	var all tags
	for _, t := range h.tracks {
		if t.buckets.statement == "" {
			continue
		}
		var added tag
		added.Targets.TagTrackUID = uint64(t.number)
		added.SimpleTag.TagName, added.SimpleTag.TagString = hrd.TagName, t.buckets.statement
		all.Tags.Tag = append(all.Tags.Tag, added)
		var buffer bytes.Buffer
		if ebml.Marshal(&all, &buffer) != nil || buffer.Len() > room {
			break
		}
		fitting = buffer.Bytes()
	}
	return fitting
}

// write makes a Void element of what is left of the room, which must be some bytes at least.
func (h *matroskaHeader) write(spare int) error {
	h.stated, h.elements.Info.Duration = h.duration, float64(h.duration.Milliseconds())
	buffer := h.start()
	if err := ebml.Marshal(&h.elements, buffer); err != nil {
		return err
	}
	const sizeBytes, twoByteSize = 2, 0x4000
	buffer.Write(h.tags(matroskaHeaderRoom - buffer.Len() - len(ebml.ElementVoid.Bytes()) - sizeBytes - spare))
	buffer.Write(ebml.ElementVoid.Bytes())
	padding := matroskaHeaderRoom - buffer.Len() - sizeBytes
	if padding < spare {
		return errNoRoom
	}
	_, err := h.file.WriteAt(binary.BigEndian.AppendUint16(buffer.Bytes(), twoByteSize|uint16(padding)), 0)
	return err
}
