package record

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"
	"time"

	"github.com/abema/go-mp4"

	"github.com/vtpeer/vtpeer/internal/budget/hrd"
)

// mp4HeaderRoom is kept before the fragments, so that the header can be
// written again when a track turns up or the duration grows.
const mp4HeaderRoom = 12 << 10

// one is 1.0 in the fixed-point numbers that most fields use, and fullVolume in those of volumes.
const one, fullVolume = 1 << 16, 1 << 8

var identity = [9]int32{0: one, 4: one, 8: 1 << 30}

// mp4Header is all that comes before the fragments.
type mp4Header struct {
	file     io.WriterAt
	tracks   []*track
	duration time.Duration
}

// addTrack changes nothing if it fails.
func (h *mp4Header) addTrack(t *track) error {
	if sampleEntry(t).name == "" {
		return misfitCodec(t)
	}
	grown := *h
	grown.tracks = append(slices.Clone(h.tracks), t)
	slices.SortFunc(grown.tracks, func(a, b *track) int { return cmp.Compare(a.number, b.number) })
	err := grown.write()
	if err == nil {
		*h = grown
	}
	return err
}

// write marks what is left of the room as free.
func (h *mp4Header) write() error {
	brand := func(name string) mp4.CompatibleBrandElem {
		return mp4.CompatibleBrandElem{CompatibleBrand: [4]byte([]byte(name))}
	}
	brands := []mp4.CompatibleBrandElem{brand("iso6"), brand("mp41")}
	movie := boxOf(&mp4.Moov{}, boxOf(&mp4.Mvhd{
		Timescale: millisecondRate, Rate: one, Volume: fullVolume, Matrix: identity, NextTrackID: math.MaxUint32,
	}))
	extends := boxOf(&mp4.Mvex{}, boxOf(&mp4.Mehd{FullBox: wide, FragmentDurationV1: uint64(h.duration.Milliseconds())}))
	for _, t := range h.tracks {
		movie.children = append(movie.children, trackBox(t))
		defaults := &mp4.Trex{TrackID: uint32(t.number), DefaultSampleDescriptionIndex: 1}
		extends.children = append(extends.children, boxOf(defaults))
	}
	movie.children = append(movie.children, extends)
	header, err := marshalBoxes(boxOf(&mp4.Ftyp{MajorBrand: brands[0].CompatibleBrand, CompatibleBrands: brands}), movie)
	if err != nil {
		return err
	}
	left := mp4HeaderRoom - len(header)
	if left < boxHeaderSize {
		return errNoRoom
	}
	_, err = h.file.WriteAt(append(header, boxHeader("free", left)...), 0)
	return err
}

func trackBox(t *track) box {
	const enabledInMovie, selfContained, videoHeaderFlags = 3, 1, 1
	header := &mp4.Tkhd{FullBox: flagged(mp4.FullBox{}, enabledInMovie), TrackID: uint32(t.number), Matrix: identity}
	handler, media := "vide", boxOf(&mp4.Vmhd{FullBox: flagged(mp4.FullBox{}, videoHeaderFlags)})
	header.Width, header.Height = uint32(t.size.X*one), uint32(t.size.Y*one)
	if t.Audio != nil {
		handler, media, header.Volume = "soun", boxOf(&mp4.Smhd{}), fullVolume
	}
	location := boxOf(&mp4.Dref{EntryCount: 1}, boxOf(&mp4.Url{FullBox: flagged(mp4.FullBox{}, selfContained)}))
	// The tables are empty, since each fragment has its own.
	tables := boxOf(&mp4.Stbl{}, boxOf(&mp4.Stsd{EntryCount: 1}, sampleEntry(t)),
		boxOf(&mp4.Stts{}), boxOf(&mp4.Stsc{}), boxOf(&mp4.Stsz{}), boxOf(&mp4.Stco{}))
	whole := boxOf(&mp4.Trak{}, boxOf(header), boxOf(&mp4.Mdia{},
		boxOf(&mp4.Mdhd{Timescale: t.ClockRate, Language: [3]byte{'u', 'n', 'd'}}),
		boxOf(&mp4.Hdlr{HandlerType: [4]byte([]byte(handler)), Name: t.Name}),
		boxOf(&mp4.Minf{}, media, boxOf(&mp4.Dinf{}, location), tables),
	))
	if t.Video != nil {
		whole.children = append(whole.children, boxOf(&mp4.Udta{}, bucketsBox(t.buckets.statement)))
	}
	return whole
}

// bucketsBox has one size whatever it says, so that nothing moves in a header whose writing a kill cuts short.
func bucketsBox(statement string) box {
	const size = 200
	if len(statement) > size {
		statement = ""
	}
	return box{name: hrd.BoxName, raw: fmt.Appendf(nil, "%-*s", size, statement)}
}

// sampleEntry describes a track's codec. It has no name if MP4 cannot hold that.
func sampleEntry(t *track) box {
	// All entries of a kind have the same fields, which go-mp4 knows only under some names.
	like := func(name mp4.BoxType) mp4.SampleEntry {
		return mp4.SampleEntry{AnyTypeBox: mp4.AnyTypeBox{Type: name}, DataReferenceIndex: 1}
	}
	if audio := t.Audio; audio != nil {
		const decodedBits = 16
		entry := box{name: audio.SampleEntry, fields: &mp4.AudioSampleEntry{
			SampleEntry:  like(mp4.BoxTypeMp4a()),
			ChannelCount: max(1, t.Channels), SampleSize: decodedBits, SampleRate: t.ClockRate * one,
		}}
		if audio.ConfigurationBox != "" {
			entry.children = []box{{name: audio.ConfigurationBox, raw: audio.Configuration}}
		}
		return entry
	}
	const dotsPerInch, colourDepth = 72, 24
	storage := t.Video.Storage
	return box{
		name: storage.SampleEntry,
		fields: &mp4.VisualSampleEntry{
			SampleEntry: like(mp4.BoxTypeAvc1()), Width: uint16(t.size.X), Height: uint16(t.size.Y),
			Horizresolution: dotsPerInch * one, Vertresolution: dotsPerInch * one,
			FrameCount: 1, Depth: colourDepth, PreDefined3: -1,
		},
		children: []box{{name: storage.ConfigurationBox, raw: t.configuration}},
	}
}
