package sim

import (
	"math"
	"math/rand/v2"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/cc/filter"
	"github.com/vtpeer/vtpeer/internal/emulate/netem"
)

// These give a link with about the spread and the stalls of a recorded LTE downlink.
const (
	radioRate = 4 * bitrate.Mbps
	// The rate's logarithm wanders with this deviation and memory.
	radioSpread, radioMemory = 0.7, 4 * time.Second
	// The rate holds for a slice, and one slice in stallEvery is followed by a stall of this mean length.
	radioSlice = 100 * time.Millisecond
	stallEvery = 10
	meanStall  = 55 * time.Millisecond
)

// radio makes up a cellular link. It is the same in every run, as a recording would be.
func radio(length time.Duration) netem.Trace {
	var (
		trace  netem.Trace
		random = rand.New(rand.NewPCG(1, 3))
		kept   = filter.Decay(radioSlice, radioMemory)
		level  float64
	)
	for at := time.Millisecond; at < length; {
		level = kept*level + radioSpread*math.Sqrt(1-kept*kept)*random.NormFloat64()
		packetsPerSlice := radioRate.Times(math.Exp(level)).Bytes(radioSlice) / 1500
		for end := at + radioSlice; at < end; at += filter.Scale(radioSlice, random.ExpFloat64()/packetsPerSlice) {
			trace = append(trace, int(at.Milliseconds()))
		}
		if random.IntN(stallEvery) == 0 {
			at += filter.Scale(meanStall, random.ExpFloat64())
		}
	}
	return trace
}
