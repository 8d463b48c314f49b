package g711

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/vtpeer/vtpeer/internal/audio/resample"
	"github.com/vtpeer/vtpeer/internal/audio/stretch"
	"github.com/vtpeer/vtpeer/internal/codec"
)

// halfLife is that of the sound that stands in for a loss: one packet keeps over half its level, and a run dies away.
const halfLife = 25 * time.Millisecond

// resampler converts whole packets, which it delays by 4 ms.
type resampler struct {
	converter     *resample.Converter
	input, output []float32
	samples       []int16
}

func newResampler(from, to int) resampler {
	converter := resample.New(from, to, 1)
	converter.Append(nil, converter.Padding())
	return resampler{converter: converter}
}

// convert returns samples that are valid until the next call.
func (r *resampler) convert(samples []int16) []int16 {
	r.input, r.samples = r.input[:0], r.samples[:0]
	for _, sample := range samples {
		r.input = append(r.input, float32(sample))
	}
	r.output = r.converter.Append(r.output[:0], r.input)
	for _, sample := range r.output {
		r.samples = append(r.samples, resample.Round(sample))
	}
	return r.samples
}

type encoder struct {
	law
	resampler
	packet []byte
}

func newEncoder(l law) *encoder {
	return &encoder{law: l, resampler: newResampler(codec.SampleRate, sampleRate)}
}

func (e *encoder) Encode(samples []int16, _ codec.AudioRequest) ([]byte, error) {
	if !slices.Contains(durations, codec.Mono.Length(samples)) {
		return nil, fmt.Errorf("a G.711 packet cannot hold %d samples", len(samples))
	}
	e.packet = e.packet[:0]
	for _, sample := range e.convert(samples) {
		e.packet = append(e.packet, e.compress(sample))
	}
	return e.packet, nil
}

func (*encoder) Close() {}

// decoder conceals a loss as Appendix I does: it repeats the last pitch period, and fades back into
// the next packet. That comes before resampling, so that the filter has no break in its input.
type decoder struct {
	law
	resampler
	layout           codec.Layout
	splicer          stretch.Splicer
	expanded, output []int16
}

func newDecoder(l law, layout codec.Layout) *decoder {
	return &decoder{
		law: l, layout: layout, resampler: newResampler(sampleRate, codec.SampleRate),
		splicer: stretch.Splicer{Rate: sampleRate, HalfLife: halfLife},
	}
}

func (d *decoder) Decode(packet []byte) ([]int16, error) {
	if len(packet) == 0 {
		return nil, errors.New("empty G.711 packet")
	}
	d.expanded = d.expanded[:0]
	for _, code := range packet {
		d.expanded = append(d.expanded, d.expand(code))
	}
	return d.finish(d.splicer.Splice(d.expanded, 0)), nil
}

func (d *decoder) Conceal(length time.Duration, _ []byte) ([]int16, error) {
	return d.finish(d.splicer.Fill(length)), nil
}

func (d *decoder) finish(samples []int16) []int16 {
	d.output = d.layout.Append(d.output[:0], d.convert(samples), codec.Mono)
	return d.output
}

func (*decoder) Close() {}
