package source

import (
	"context"
	"math"
	"sync"
	"time"

	"github.com/vtpeer/vtpeer/internal/codec"
)

const (
	noteSamples = codec.SampleRate / 2
	notePeak    = 0.12 * math.MaxInt16
)

// melody wanders over a pentatonic scale, in semitones from 440 Hz.
var melody = [...]float64{-9, -5, -2, 0, 3, 0, -2, -5, -7, -2, 0, 5, 3, -2, -5, -7}

// tone plays melody as soft chimes.
type tone struct{ schedule schedule }

func newTone() *tone { return &tone{schedule{rate: sampleRate, tolerance: maxLag}} }

func (t *tone) ReadSamples(ctx context.Context, samples []int16) (time.Time, error) {
	return t.read(ctx, samples, codec.Mono)
}

func (t *tone) ReadStereo(ctx context.Context, samples []int16) (time.Time, error) {
	return t.read(ctx, samples, codec.Stereo)
}

func (t *tone) read(ctx context.Context, samples []int16, layout codec.Layout) (time.Time, error) {
	first, captured, err := t.schedule.wait(ctx, len(samples)/layout.Channels())
	if err != nil {
		return time.Time{}, err
	}
	tune := melodySamples()
	for i := range samples {
		samples[i] = tune[(first+int64(i/layout.Channels()))%int64(len(tune))]
	}
	return captured, nil
}

func (*tone) Close() error { return nil }

// melodySamples is worked out once, for all calls.
var melodySamples = sync.OnceValue(func() []int16 {
	samples := make([]int16, len(melody)*noteSamples)
	for i := range samples {
		samples[i] = toneSample(int64(i))
	}
	return samples
})

func toneSample(index int64) int16 {
	pitch := 440 * math.Exp2(melody[index/noteSamples%int64(len(melody))]/12)
	sinceStart := float64(index % noteSamples)
	progress := sinceStart / noteSamples
	// The ramps at both ends keep notes from clicking.
	envelope := min(1, 25*progress, 10*(1-progress)) * math.Exp(-1.5*progress)
	return int16(notePeak * envelope * math.Sin(2*math.Pi*pitch*sinceStart/codec.SampleRate))
}
