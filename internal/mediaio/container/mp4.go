package container

import (
	"cmp"
	"encoding/binary"
	"errors"
	"io"
	"strings"

	"github.com/abema/go-mp4"

	"github.com/vtpeer/vtpeer/internal/budget/hrd"
	"github.com/vtpeer/vtpeer/internal/codec"
)

var errBadTables = errors.New("its MP4 tables disagree")

// mp4Reader lists the samples of one track, from its tables and from any fragments. It leaves edit lists out.
type mp4Reader struct {
	*Video
	fileSize int64
	// The track has these defaults for its fragments, and so many ticks a second.
	defaults  mp4.Trex
	timescale uint32
	// The next sample is decoded at that tick, and lies at that offset.
	tick    uint64
	offset  int64
	samples int
}

func (v *Video) readMP4(file *io.SectionReader) error {
	r := mp4Reader{Video: v, fileSize: file.Size()}
	err := eachIndex(file, func(name string, offset int64, content box) error {
		switch {
		case name == "moov" && r.timescale == 0:
			return r.movie(content)
		case name == "moof" && r.timescale > 0:
			return r.fragment(offset, content)
		}
		return nil
	})
	if err == nil && r.timescale == 0 {
		return errors.New("it has lost its index")
	}
	return err
}

func (r *mp4Reader) movie(movie box) error {
	for _, track := range movie.all("trak") {
		if track.find("mdia", "minf", "vmhd") == nil {
			continue
		}
		var header mp4.Tkhd
		var media mp4.Mdhd
		if err := cmp.Or(track.parse(&header), track.find("mdia").parse(&media)); err != nil {
			return err
		}
		r.timescale, r.defaults.TrackID = max(1, media.Timescale), header.TrackID
		for _, extends := range movie.find("mvex").all("trex") {
			if defaults := new(mp4.Trex); extends.parseAs(defaults) == nil && defaults.TrackID == header.TrackID {
				r.defaults = *defaults
			}
		}
		r.Buckets = strings.TrimSpace(string(track.find("udta", hrd.BoxName)))
		tables := track.find("mdia", "minf", "stbl")
		r.describe(tables.find("stsd"))
		return r.tables(tables)
	}
	return ErrNoVideo
}

// describe reads the first sample entry. H.264 and H.265 have two names each, so their records tell them.
func (r *mp4Reader) describe(entries box) {
	const entryAt, visualFields = 8, 78
	const childrenAt = entryAt + boxHeaderSize + visualFields
	if len(entries) < childrenAt {
		return
	}
	end := min(entryAt+int64(binary.BigEndian.Uint32(entries[entryAt:])), int64(len(entries)))
	children := entries[childrenAt:max(childrenAt, end)]
	r.Format = string(entries[entryAt+4:][:4])
	r.identify(func(c *codec.Codec) bool {
		s, isEncrypted := c.Video.Storage, r.Format == "encv"
		return s.SampleEntry == r.Format || s.IsCodecPrivate && children.find(s.ConfigurationBox) != nil && !isEncrypted
	})
	if r.Codec != nil {
		r.Configuration = children.find(r.Codec.Video.Storage.ConfigurationBox)
	}
}

// sample takes the next one. It is shown so many ticks after it is decoded.
func (r *mp4Reader) sample(size, duration uint32, delay int64) error {
	const maxSamples = 1 << 23 // over three days
	r.samples++
	if r.samples > maxSamples {
		return errBadTables
	}
	if r.offset < 0 || int64(size) > r.fileSize-r.offset {
		return ErrCut
	}
	tick := 1e9 / float64(r.timescale)
	err := r.add(r.offset, int64(size), float64(r.tick)*tick, float64(delay)*tick)
	r.tick, r.offset = r.tick+uint64(duration), r.offset+int64(size)
	return err
}

// runs gives the value of each sample in turn, from a table that has one for each run of them, and zero beyond it.
func runs[Entry, Value any](table []Entry, read func(Entry) (count uint32, value Value)) func() Value {
	var left uint32
	var value, none Value
	return func() Value {
		for ; left == 0; table = table[1:] {
			if len(table) == 0 {
				return none
			}
			left, value = read(table[0])
		}
		left--
		return value
	}
}

func (r *mp4Reader) tables(tables box) error {
	var (
		sizes  mp4.Stsz
		times  mp4.Stts
		delays mp4.Ctts
		chunks mp4.Stsc
		narrow mp4.Stco
		wide   mp4.Co64
	)
	if err := tables.parse(&sizes, &times, &delays, &chunks, &narrow, &wide); err != nil {
		return err
	}
	for _, offset := range narrow.ChunkOffset {
		wide.ChunkOffset = append(wide.ChunkOffset, uint64(offset))
	}
	duration := runs(times.Entries, func(e mp4.SttsEntry) (uint32, uint32) { return e.SampleCount, e.SampleDelta })
	delay := runs(delays.Entries, func(e mp4.CttsEntry) (uint32, int64) {
		return e.SampleCount, int64(int32(e.SampleOffsetV0) + e.SampleOffsetV1) // a version sets only its own
	})
	var perChunk uint32
	for chunk, offset := range wide.ChunkOffset {
		if len(chunks.Entries) > 0 && int(chunks.Entries[0].FirstChunk) <= chunk+1 {
			perChunk, chunks.Entries = chunks.Entries[0].SamplesPerChunk, chunks.Entries[1:]
		}
		r.offset = int64(offset)
		for range perChunk {
			size := sizes.SampleSize
			if r.samples < len(sizes.EntrySize) {
				size = sizes.EntrySize[r.samples]
			}
			if r.samples >= int(sizes.SampleCount) {
				return errBadTables
			}
			if err := r.sample(size, duration(), delay()); err != nil {
				return err
			}
		}
	}
	return nil
}

// fragment takes one that begins at an offset.
func (r *mp4Reader) fragment(offset int64, fragment box) error {
	for i, part := range fragment.all("traf") {
		var header mp4.Tfhd
		var start mp4.Tfdt
		if err := part.parse(&header, &start); err != nil {
			return err
		}
		if header.TrackID != r.defaults.TrackID {
			continue
		}
		base := offset
		if header.CheckFlag(mp4.TfhdBaseDataOffsetPresent) {
			base = int64(header.BaseDataOffset)
		} else if i > 0 && !header.CheckFlag(mp4.TfhdDefaultBaseIsMoof) {
			return ErrForeign // its data follows that of another track
		}
		if part.find("tfdt") != nil {
			r.tick = start.GetBaseMediaDecodeTime()
		}
		r.offset = base
		for _, run := range part.all("trun") {
			if err := r.run(run, &header, base); err != nil {
				return err
			}
		}
	}
	return nil
}

func (r *mp4Reader) run(content box, header *mp4.Tfhd, base int64) error {
	const hasDataOffset, hasDurations, hasSizes = 0x1, 0x100, 0x200
	const countAt, maxRun = 4, 1 << 20
	// Entries may take no bytes, so the box's size does not bound their count.
	if len(content) < countAt+4 || binary.BigEndian.Uint32(content[countAt:]) > maxRun {
		return errBadTables
	}
	var run mp4.Trun
	if err := content.parseAs(&run); err != nil {
		return err
	}
	if run.CheckFlag(hasDataOffset) {
		r.offset = base + int64(run.DataOffset)
	}
	for i, entry := range run.Entries {
		if !run.CheckFlag(hasDurations) {
			entry.SampleDuration = cmp.Or(header.DefaultSampleDuration, r.defaults.DefaultSampleDuration)
		}
		if !run.CheckFlag(hasSizes) {
			entry.SampleSize = cmp.Or(header.DefaultSampleSize, r.defaults.DefaultSampleSize)
		}
		if err := r.sample(entry.SampleSize, entry.SampleDuration, run.GetSampleCompositionTimeOffset(i)); err != nil {
			return err
		}
	}
	return nil
}
