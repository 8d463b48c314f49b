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
	samples  int64
	until    time.Duration // the media time at which the last piece ended
}

func newWAV(file output) format {
	return &wavFile{file: file, timeline: timeline{maxGap: maxSoundGap}}
}

func (w *wavFile) writeSamples(samples []int16, at time.Duration) error {
	if w.samples == 0 {
		if _, err := w.file.Write(wavHeader(unknownSize)); err != nil {
			return err
		}
	}
	// Sound that playout shortened falls behind its times too, but has no break to fill.
	isBreak := at-w.until >= minSoundGap
	w.until = at + durationOf(int64(len(samples)))
	if gap := w.timeline.gap(durationOf(w.samples), at); isBreak && gap >= minSoundGap {
		if err := w.append(make([]int16, int(math.Round(gap.Seconds()*codec.SampleRate)))); err != nil {
			return err
		}
	}
	return w.append(samples)
}

func durationOf(samples int64) time.Duration {
	return time.Duration(float64(samples) / codec.SampleRate * float64(time.Second))
}

func (w *wavFile) append(samples []int16) error {
	w.samples += int64(len(samples))
	return binary.Write(w.file, binary.LittleEndian, samples)
}

func (w *wavFile) finish() error {
	_, err := w.file.WriteAt(wavHeader(w.samples*sampleBytes), 0)
	return err
}

func wavHeader(dataSize int64) []byte {
	const integerPCM, channels, formatSize, sizeBeforeData = 1, 1, 16, 36
	le := binary.LittleEndian
	header := le.AppendUint32([]byte("RIFF"), uint32(min(sizeBeforeData+dataSize, unknownSize)))
	header = le.AppendUint32(append(header, "WAVEfmt "...), formatSize)
	header = le.AppendUint16(header, integerPCM)
	header = le.AppendUint16(header, channels)
	header = le.AppendUint32(header, codec.SampleRate)
	header = le.AppendUint32(header, codec.SampleRate*sampleBytes)
	header = le.AppendUint16(header, sampleBytes)
	header = le.AppendUint16(header, 8*sampleBytes)
	return le.AppendUint32(append(header, "data"...), uint32(min(dataSize, unknownSize)))
}
