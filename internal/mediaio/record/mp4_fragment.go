package record

import (
	"cmp"
	"encoding/binary"
	"math"
	"time"

	"github.com/abema/go-mp4"
)

const (
	// These flags say which fields a track run has.
	hasDataOffset, hasDurations, hasSizes, hasFlags, hasOffsets = 0x1, 0x100, 0x200, 0x400, 0x800
	// runEntrySize is that of the four fields of each sample, of which its duration is the first.
	runEntrySize = 4 * fieldSize

	// A sample's flags say whether it needs others, and whether decoding cannot begin at it.
	keySample, otherSample = 2 << 24, 1<<24 | 1<<16
)

// trackRun is one track's part of a fragment.
type trackRun struct {
	*mp4Track
	samples []sample
	// end is where its index ends in the fragment.
	end int
}

// duration returns that of a sample. The last picture is taken to stay as long as the one before.
func (r *trackRun) duration(index int) int64 {
	const longestGuess = freezeMilliseconds * time.Millisecond
	switch s := r.samples[index]; {
	case index+1 < len(r.samples):
		return r.samples[index+1].decoded - s.decoded
	case index > 0:
		return cmp.Or(s.length, min(r.duration(index-1), r.clock.ticks(longestGuess)))
	default:
		return cmp.Or(s.length, r.step)
	}
}

// until returns when the track ends, once it has followed.
func (r *trackRun) until() time.Duration {
	end := max(r.last.shown, r.clock.latest()) + r.step
	return time.Duration(float64(end) / r.clock.rate * float64(time.Second))
}

// follow corrects the duration of the track's sample before, now that it is known. It takes the fragment's offset.
func (r *trackRun) follow(offset int64) (err error) {
	if step := r.samples[0].decoded - r.last.decoded; r.stepOffset > 0 && step != r.step {
		_, err = r.file.file.WriteAt(binary.BigEndian.AppendUint32(nil, field(step)), r.stepOffset)
	}
	last := len(r.samples) - 1
	r.last, r.step, r.stepOffset = r.samples[last], r.duration(last), offset+int64(r.end-runEntrySize)
	return err
}

func field(ticks int64) uint32 { return uint32(min(ticks, math.MaxInt32)) }

// index returns the box that describes the run, whose data lies at an offset from the start of the fragment.
func (r *trackRun) index(dataOffset int) box {
	run := &mp4.Trun{
		FullBox:     flagged(wide, hasDataOffset|hasDurations|hasSizes|hasFlags|hasOffsets),
		SampleCount: uint32(len(r.samples)), DataOffset: int32(dataOffset),
	}
	for i, s := range r.samples {
		entry := mp4.TrunEntry{
			SampleDuration: field(r.duration(i)), SampleSize: uint32(len(s.data)), SampleFlags: otherSample,
			SampleCompositionTimeOffsetV1: int32(s.shown - s.decoded),
		}
		if s.key {
			entry.SampleFlags = keySample
		}
		run.Entries = append(run.Entries, entry)
	}
	return boxOf(&mp4.Traf{},
		boxOf(&mp4.Tfhd{FullBox: flagged(mp4.FullBox{}, mp4.TfhdDefaultBaseIsMoof), TrackID: uint32(r.number)}),
		boxOf(&mp4.Tfdt{FullBox: wide, BaseMediaDecodeTimeV1: uint64(r.samples[0].decoded)}),
		boxOf(run))
}

// marshalFragment returns the index of some runs and then their data, and sets the end of each.
func marshalFragment(number uint32, runs []*trackRun) ([]byte, error) {
	index := boxOf(&mp4.Moof{}, boxOf(&mp4.Mfhd{SequenceNumber: number}))
	// The offsets count the index itself, so that is first laid out without them.
	for _, run := range runs {
		index.children = append(index.children, run.index(0))
		draft, err := marshalBoxes(index)
		if err != nil {
			return nil, err
		}
		run.end = len(draft)
	}
	data, start := box{name: "mdat"}, runs[len(runs)-1].end+boxHeaderSize
	for i, run := range runs {
		index.children[1+i] = run.index(start + len(data.raw))
		for _, s := range run.samples {
			data.raw = append(data.raw, s.data...)
		}
	}
	return marshalBoxes(index, data)
}
