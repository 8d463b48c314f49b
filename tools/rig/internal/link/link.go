// Package link is the rig's bottleneck. It works out when each packet leaves, and does not time it,
// so the delays that it reports do not depend on how busy the machine is.
//
// It shares no queueing with internal/emulate/netem, on which the controller is tuned:
// a fault in that one cannot flatter a score.
package link

import "math/rand/v2"

// Config describes one direction of a link. Times are in milliseconds.
type Config struct {
	Capacity Capacity
	// QueueMS is the drop-tail queue's length at the present rate, unless QueueBytes is set.
	QueueMS, QueueBytes float64
	// BucketBytes of unused capacity are saved up, and may later pass at once.
	BucketBytes float64
	// BatchMS is the mean time between deliveries of all that is ready.
	BatchMS float64
	// JitterMS is the most delay that is added after the bottleneck.
	JitterMS float64
	// LossPercent of packets are lost at random, in runs of LossRun on average.
	LossPercent, LossRun float64
	Seed                 uint64
}

// Link is a bottleneck in use.
type Link struct {
	config Config
	random *rand.Rand
	// served is where the queue's tail lies on the capacity curve.
	served      float64
	nextBatchMS float64
	losing      bool
}

// Passage is what became of a packet.
type Passage struct {
	// OutMS is when it left the bottleneck, and JitterMS what it is delayed by after that.
	OutMS, JitterMS float64
	Lost            bool
}

// New returns an empty link.
func New(config Config) *Link {
	return &Link{config: config, random: rand.New(rand.NewPCG(config.Seed, 0))}
}

// Pass offers a packet. Times must not go back.
func (l *Link) Pass(nowMS float64, size int) Passage {
	outMS, admitted := l.admit(nowMS, size)
	if admitted {
		outMS = l.batch(outMS)
	}
	lost := !admitted || l.loses()
	return Passage{OutMS: outMS, JitterMS: l.random.Float64() * l.config.JitterMS, Lost: lost}
}

func (l *Link) admit(nowMS float64, size int) (outMS float64, admitted bool) {
	capacity, limit := l.config.Capacity, l.config.QueueBytes
	head := capacity.BytesBy(nowMS)
	if limit == 0 {
		limit = (capacity.BytesBy(nowMS+1) - head) * l.config.QueueMS
	}
	tail := max(l.served, head-l.config.BucketBytes) + float64(size)
	if tail-head > limit {
		return 0, false
	}
	l.served = tail
	if tail <= head {
		return nowMS, true
	}
	return capacity.timeOf(tail), true
}

// batch holds a packet until the next delivery. Those come from a quarter to 1.75 of their mean apart.
func (l *Link) batch(readyMS float64) float64 {
	if l.config.BatchMS == 0 {
		return readyMS
	}
	for l.nextBatchMS < readyMS {
		l.nextBatchMS += (0.25 + 1.5*l.random.Float64()) * l.config.BatchMS
	}
	return l.nextBatchMS
}

// loses follows Gilbert's model of two states.
func (l *Link) loses() bool {
	chance, run := l.config.LossPercent/100, l.config.LossRun
	switch {
	case run <= 1:
	case l.losing:
		chance = 1 - 1/run
	default:
		chance /= (1 - chance) * run
	}
	l.losing = l.random.Float64() < chance
	return l.losing
}
