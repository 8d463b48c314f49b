package record

import (
	"bytes"
	"encoding/binary"
	"io"
	"time"

	"github.com/at-wat/ebml-go"
	"github.com/at-wat/ebml-go/webm"

	"github.com/vtpeer/vtpeer/internal/codec"
)

const (
	// Each is a track's number, and also Matroska's code for its type.
	videoTrack, audioTrack = 1, 2
	// webmHeaderRoom is kept before the clusters, so that the header can be
	// written again when a track turns up or the duration grows.
	webmHeaderRoom = 1024
	// durationStep is how far the duration of a killed recording may fall short.
	durationStep = 200 * time.Millisecond
)

// webmStart opens a segment of unknown size, which is valid wherever it is cut off.
var webmStart = func() []byte {
	var buffer bytes.Buffer
	_ = ebml.Marshal(&struct { // these constant elements always can be
		EBML    *webm.EBMLHeader `ebml:"EBML"`
		Segment struct{}         `ebml:"Segment,size=unknown"`
	}{EBML: webm.DefaultEBMLHeader}, &buffer)
	return buffer.Bytes()
}()

// inSegment turns an offset in the file into the position that indexes give.
func inSegment(offset int64) uint64 { return uint64(offset) - uint64(len(webmStart)) }

// webmHeader is all that comes before the clusters.
type webmHeader struct {
	file             io.WriterAt
	duration, stated time.Duration
	elements         struct {
		SeekHead *webm.SeekHead `ebml:"SeekHead"`
		Info     webm.Info      `ebml:"Info"`
		Tracks   struct {
			Entries []trackEntry `ebml:"TrackEntry"`
		} `ebml:"Tracks"`
	}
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
	Colour                  colour
}

// colour has the codes of ITU-T H.273, but for Range, which is Matroska's own.
type colour struct{ MatrixCoefficients, Range, TransferCharacteristics, Primaries uint64 }

// callColour is BT.601's matrix in video range, as calls use at every size, with the BT.709 primaries
// of today's cameras and screens. Players would take a large picture with no tag for BT.709's matrix.
var callColour = colour{MatrixCoefficients: 6, Range: 1, TransferCharacteristics: 1, Primaries: 1}

func newWebMHeader(file io.WriterAt) webmHeader {
	h := webmHeader{file: file}
	h.elements.Info = webm.Info{TimecodeScale: uint64(time.Millisecond), MuxingApp: "ebml-go", WritingApp: "vtpeer"}
	return h
}

// addTrack describes a track from its first frame.
func (h *webmHeader) addTrack(first codec.Frame) error {
	number := uint64(videoTrack)
	entry := trackEntry{CodecID: first.Codec.MatroskaID}
	if audio := first.Codec.Audio; audio != nil {
		number = audioTrack
		entry.CodecPrivate, entry.SeekPreRoll = audio.MatroskaPrivate, uint64(audio.PreRoll)
		entry.Audio = &webm.Audio{
			SamplingFrequency: float64(first.Codec.ClockRate), Channels: uint64(max(1, first.Codec.Channels)),
		}
	} else {
		entry.Video = &videoSettings{uint64(first.Size.X), uint64(first.Size.Y), callColour}
	}
	entry.TrackNumber, entry.TrackUID, entry.TrackType = number, number, number
	h.elements.Tracks.Entries = append(h.elements.Tracks.Entries, entry)
	return h.write()
}

func (h *webmHeader) extend(until time.Duration) { h.duration = max(h.duration, until) }

// refresh states the duration now and then, so that a killed recording knows it.
func (h *webmHeader) refresh() error {
	if h.stated > 0 && h.duration-h.stated < durationStep {
		return nil
	}
	return h.write()
}

// finish points to the index.
func (h *webmHeader) finish(cues int64) error {
	seek := webm.Seek{SeekID: ebml.ElementCues.Bytes(), SeekPosition: inSegment(cues)}
	h.elements.SeekHead = &webm.SeekHead{Seek: []webm.Seek{seek}}
	return h.write()
}

// write fills what is left of the room with a Void element.
func (h *webmHeader) write() error {
	h.stated, h.elements.Info.Duration = h.duration, float64(h.duration.Milliseconds())
	buffer := bytes.NewBuffer(bytes.Clone(webmStart))
	if err := ebml.Marshal(&h.elements, buffer); err != nil {
		return err
	}
	const sizeBytes, twoByteSize = 2, 0x4000
	buffer.Write(ebml.ElementVoid.Bytes())
	padding := webmHeaderRoom - buffer.Len() - sizeBytes
	header := binary.BigEndian.AppendUint16(buffer.Bytes(), twoByteSize|uint16(padding))
	_, err := h.file.WriteAt(append(header, make([]byte, padding)...), 0)
	return err
}
