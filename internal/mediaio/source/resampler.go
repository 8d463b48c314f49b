package source

import (
	"math"
	"sync"

	"github.com/vtpeer/vtpeer/internal/codec"
)

// The low-pass filter, measured in samples at the lower of the two rates. With
// this reach it falls from 0.41 to 0.5 of that rate, by over 70 dB.
const (
	filterReach  = 32
	filterCutoff = 0.455
	filterSteps  = 256 // table entries for each sample
)

// filterTable is the right half of a sinc under a Blackman window.
var filterTable = sync.OnceValue(func() []float64 {
	table := make([]float64, filterReach*filterSteps+1)
	table[0] = 2 * filterCutoff
	for i := 1; i < len(table); i++ {
		angle := math.Pi * float64(i) / filterSteps
		window := 0.42 + 0.5*math.Cos(angle/filterReach) + 0.08*math.Cos(2*angle/filterReach)
		table[i] = window * math.Sin(2*filterCutoff*angle) / angle
	}
	return table
})

// resampler turns sound at any rate into packets at codec.SampleRate.
type resampler struct {
	plain
	input     decoder[[]float32]
	inputRate int64
	scale     float64 // samples at the lower rate for each input sample
	reach     int     // input samples on each side that count for an output sample
	window    []float32
	ended     error
	// The next output sample lies phase/SampleRate after window[reach].
	phase  int64
	packet []int16
}

func newResampler(input decoder[[]float32]) decoder[[]int16] {
	r := &resampler{input: input, inputRate: input.rate().ticks}
	r.scale = min(1, codec.SampleRate/float64(r.inputRate))
	if r.inputRate != codec.SampleRate {
		r.reach = int(math.Ceil(filterReach / r.scale))
	}
	r.window = make([]float32, r.reach)
	return r
}

func (*resampler) rate() rate { return rate{codec.SampleRate, codec.PacketSamples} }

func (r *resampler) next() ([]int16, error) {
	r.packet = r.packet[:0]
	for len(r.packet) < codec.PacketSamples && r.fillWindow() {
		r.packet = append(r.packet, int16(max(math.MinInt16, min(math.Round(r.filter()*(1<<15)), math.MaxInt16))))
		r.phase += r.inputRate
		r.window = r.window[r.phase/codec.SampleRate:]
		r.phase %= codec.SampleRate
	}
	if len(r.packet) == 0 {
		return nil, r.ended
	}
	return r.packet, nil
}

// fillWindow reports whether there is input for another output sample.
func (r *resampler) fillWindow() bool {
	for len(r.window) <= 2*r.reach && r.ended == nil {
		var block []float32
		block, r.ended = r.input.next()
		if r.ended != nil {
			block = make([]float32, r.reach) // silence, to push the last samples through
		}
		r.window = append(r.window, block...)
	}
	return len(r.window) > 2*r.reach
}

func (r *resampler) filter() float64 {
	if r.reach == 0 {
		return float64(r.window[0])
	}
	table, centre, sum := filterTable(), float64(r.reach)+float64(r.phase)/codec.SampleRate, 0.0
	for i, sample := range r.window[:2*r.reach+1] {
		position := math.Abs(float64(i)-centre) * r.scale * filterSteps
		if step := int(position); step+1 < len(table) {
			sum += float64(sample) * (table[step] + (table[step+1]-table[step])*(position-float64(step)))
		}
	}
	return sum * r.scale
}
