package forward

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/base/ring"
	"github.com/vtpeer/vtpeer/internal/cc/filter"
	"github.com/vtpeer/vtpeer/internal/codec"
)

const (
	// rateSpan holds several frames of the slowest layer. It moves on by rateStep.
	rateSpan, rateStep = time.Second, 100 * time.Millisecond
	// leastSpan keeps a stream's first frames from passing for a high rate.
	leastSpan = 300 * time.Millisecond
	// keyMemory spreads key frames out, so that one of them does not look like a rise.
	keyMemory = 10 * time.Second
)

// Rates has the payload rate of each temporal layer, together with those below it.
type Rates [codec.MaxLayers]bitrate.Rate

// rateMeter measures those. The zero value has seen nothing.
type rateMeter struct {
	steps ring.Queue[rateSample]
	// keyBytes counts those of key frames up to keyAt, each for less as it ages.
	keyBytes float64
	keyAt    time.Duration
}

type rateSample struct {
	from  time.Duration
	bytes [codec.MaxLayers]int
}

func (m *rateMeter) add(now time.Duration, layer, bytes int, key bool) {
	if key {
		m.keyBytes, m.keyAt = m.keyBytes*filter.Decay(now-m.keyAt, keyMemory)+float64(bytes), now
		return
	}
	if m.steps.Len() == 0 || now-m.steps.Last().from >= rateStep {
		m.forget(now)
		m.steps.Push(rateSample{from: now})
	}
	m.steps.Last().bytes[layer] += bytes
}

func (m *rateMeter) forget(now time.Duration) {
	for m.steps.Len() > 0 && now-m.steps.At(0).from > rateSpan {
		m.steps.Pop()
	}
}

func (m *rateMeter) rates(now time.Duration) (rates Rates) {
	m.forget(now)
	sum := bitrate.Of(int(m.keyBytes*filter.Decay(now-m.keyAt, keyMemory)), keyMemory)
	for layer := range rates {
		for i := range m.steps.Len() {
			sum += bitrate.Of(m.steps.At(i).bytes[layer], max(now-m.steps.At(0).from, leastSpan))
		}
		rates[layer] = sum
	}
	return rates
}
