package record

import (
	"cmp"
	"encoding/binary"
	"io"
	"slices"
	"time"

	"github.com/abema/go-mp4"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/codec"
)

const (
	// A fragment is written once it lasts fragmentLength, which is about what a kill can lose.
	fragmentLength = 250 * time.Millisecond
	// These bound it where times stand still.
	maxFragmentBytes, maxFragmentSamples = 8 << 20, 1024
)

// mp4File holds video and sound as they came, in fragments that each index themselves.
type mp4File struct {
	file   io.WriterAt
	header mp4Header
	tracks []*mp4Track
	// end is where the next fragment goes, and fragments counts those before.
	end       int64
	fragments uint32
	newest    time.Duration
	// seekPoints are the fragments that begin with a key frame of the first video.
	seekPoints []mp4.TfraEntry
}

func newMP4(file output) format {
	return &mp4File{file: file, header: mp4Header{file: file}, end: mp4HeaderRoom}
}

func (*mp4File) holdsKind(webrtc.RTPCodecType) bool { return true }

func (f *mp4File) addTrack(t *track) (trackWriter, error) {
	if err := f.header.addTrack(t); err != nil {
		return nil, err
	}
	added := newMP4Track(t, f)
	f.tracks = append(f.tracks, added)
	slices.SortFunc(f.tracks, func(a, b *mp4Track) int { return cmp.Compare(a.number, b.number) })
	return added, nil
}

func (t *mp4Track) writeFrame(frame codec.Frame, at time.Duration) error {
	f, at := t.file, max(0, at)
	if frame.Key && t.number == videoTrack {
		t.isOpen = false
		if err := f.cut(); err != nil {
			return err
		}
	}
	f.newest = max(f.newest, at)
	t.add(frame, at)
	if t.isFull() {
		return f.cut()
	}
	return nil
}

// release writes all that is held.
func (f *mp4File) release() error {
	for _, t := range f.tracks {
		t.isOpen = false
	}
	return f.cut()
}

// cut writes a fragment of the samples that are ready, if there are any.
func (f *mp4File) cut() error {
	var runs []*trackRun
	for _, t := range f.tracks {
		if t.sound != nil {
			t.sound.fill(f.newest - reorderSpan)
		}
		if run := t.takeRun(); run != nil {
			runs = append(runs, run)
		}
	}
	if len(runs) == 0 {
		return nil
	}
	f.fragments++
	fragment, err := marshalFragment(f.fragments, runs)
	if err != nil {
		return err
	}
	if first := runs[0]; first.number == videoTrack && first.samples[0].key && len(f.seekPoints) < maxCues {
		f.seekPoints = append(f.seekPoints, mp4.TfraEntry{
			TimeV1: uint64(first.samples[0].shown), MoofOffsetV1: uint64(f.end), TrafNumber: 1, TrunNumber: 1, SampleNumber: 1,
		})
	}
	for _, run := range runs {
		if err := run.follow(f.end); err != nil {
			return err
		}
		f.header.duration = max(f.header.duration, run.until())
	}
	return cmp.Or(f.append(fragment), f.header.write())
}

// append adds boxes that pass for free space until they are all there, since a kill can cut a write short.
func (f *mp4File) append(boxes []byte) error {
	start := slices.Clone(boxes[:boxHeaderSize])
	copy(boxes, boxHeader("free", len(boxes)))
	if _, err := f.file.WriteAt(boxes, f.end); err != nil {
		return err
	}
	_, err := f.file.WriteAt(start, f.end)
	f.end += int64(len(boxes))
	return err
}

// finish adds an index, which ends with its own size so that it can be found from the end of the file.
func (f *mp4File) finish() error {
	for _, t := range f.tracks {
		if t.sound != nil {
			t.sound.end(f.newest)
		}
	}
	if err := f.release(); err != nil {
		return err
	}
	for _, t := range f.tracks {
		t.buckets.finish()
	}
	if err := f.header.write(); err != nil || len(f.seekPoints) == 0 {
		return err
	}
	points := &mp4.Tfra{
		FullBox: wide, TrackID: videoTrack, NumberOfEntry: uint32(len(f.seekPoints)), Entries: f.seekPoints,
	}
	index, err := marshalBoxes(boxOf(&mp4.Mfra{}, boxOf(points), boxOf(&mp4.Mfro{})))
	if err != nil {
		return err
	}
	binary.BigEndian.PutUint32(index[len(index)-fieldSize:], uint32(len(index)))
	return f.append(index)
}
