package source

import (
	"github.com/vtpeer/vtpeer/internal/audio/resample"
	"github.com/vtpeer/vtpeer/internal/codec"
)

// All sound in this package is stereo, until it is read as mono.
const (
	channels   = 2
	packetSize = channels * codec.PacketSamples
)

// resampler turns sound at any rate into packets at codec.SampleRate.
type resampler struct {
	plain
	input     decoder[[]float32]
	converter *resample.Converter
	converted []float32
	ended     error
	packet    []int16
}

func newResampler(input decoder[[]float32]) decoder[[]int16] {
	return &resampler{input: input, converter: resample.New(int(input.rate().ticks), codec.SampleRate, channels)}
}

func (*resampler) rate() rate { return rate{codec.SampleRate, codec.PacketSamples} }

func (r *resampler) next() ([]int16, error) {
	for len(r.converted) < packetSize && r.ended == nil {
		var block []float32
		block, r.ended = r.input.next()
		if r.ended != nil {
			block = r.converter.Padding()
		}
		r.converted = r.converter.Append(r.converted, block)
	}
	if len(r.converted) == 0 {
		return nil, r.ended
	}
	r.packet = r.packet[:0]
	for _, sample := range r.converted[:min(len(r.converted), packetSize)] {
		r.packet = append(r.packet, resample.Round(sample*(1<<15)))
	}
	r.converted = r.converted[len(r.packet):]
	return r.packet, nil
}
