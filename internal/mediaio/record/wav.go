package record

import (
	"encoding/binary"
	"math"
	"time"

	"github.com/vtpeer/vtpeer/internal/codec"
)

const (
	sampleBytes = 2
	// unknownSize makes players read to the end of the file.
	unknownSize = math.MaxUint32
)

// wavFile holds the decoded sound, with silence in the gaps.
type wavFile struct {
	file     output
	timeline timeline
	layout   codec.Layout
	samples  int64         // of each channel
	until    time.Duration // the media time at which the last piece ended
}

func newWAV(file output) format {
	return &wavFile{file: file, timeline: timeline{maxGap: maxSoundGap}}
}

func (w *wavFile) expectStereo() {
	if w.samples == 0 {
		w.layout = codec.Stereo
	}
}

func (w *wavFile) writeSamples(stereo []int16, at time.Duration) error {
	if w.samples == 0 {
		if _, err := w.file.Write(w.header(unknownSize)); err != nil {
			return err
		}
	}
	// Sound that playout shortened falls behind its times too, but has no break to fill.
	isBreak := at-w.until >= minSoundGap
	w.until = at + codec.Stereo.Length(stereo)
	if gap := w.timeline.gap(durationOf(w.samples), at); isBreak && gap >= minSoundGap {
		if err := w.append(make([]int16, w.layout.Samples(gap))); err != nil {
			return err
		}
	}
	return w.append(w.layout.Append(nil, stereo, codec.Stereo))
}

func durationOf(samples int64) time.Duration {
	return time.Duration(float64(samples) / codec.SampleRate * float64(time.Second))
}

func (w *wavFile) append(samples []int16) error {
	w.samples += int64(len(samples) / w.layout.Channels())
	return binary.Write(w.file, binary.LittleEndian, samples)
}

func (w *wavFile) finish() error {
	_, err := w.file.WriteAt(w.header(w.samples*int64(w.layout.Channels())*sampleBytes), 0)
	return err
}

func (w *wavFile) header(dataSize int64) []byte {
	const integerPCM, formatSize, sizeBeforeData = 1, 16, 36
	channels := uint16(w.layout.Channels())
	le := binary.LittleEndian
	header := le.AppendUint32([]byte("RIFF"), uint32(min(sizeBeforeData+dataSize, unknownSize)))
	header = le.AppendUint32(append(header, "WAVEfmt "...), formatSize)
	header = le.AppendUint16(header, integerPCM)
	header = le.AppendUint16(header, channels)
	header = le.AppendUint32(header, codec.SampleRate)
	header = le.AppendUint32(header, codec.SampleRate*sampleBytes*uint32(channels))
	header = le.AppendUint16(header, sampleBytes*channels)
	header = le.AppendUint16(header, 8*sampleBytes)
	return le.AppendUint32(append(header, "data"...), uint32(min(dataSize, unknownSize)))
}
