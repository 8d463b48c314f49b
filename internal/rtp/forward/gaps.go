package forward

import (
	"slices"
	"time"
)

const (
	// maxGaps is more than it pays to ask for. A key frame is then cheaper.
	maxGaps = 256
	// answerSlack allows for the publisher's pacer, before a packet is asked for again.
	answerSlack = 20 * time.Millisecond
	// A packet is given up after askFor and askRounds round trips.
	askFor, askRounds = 300 * time.Millisecond, 4
)

// gaps are the packets that the publisher's leg has lost, in order.
type gaps []gap

type gap struct {
	number       int64
	since, askAt time.Duration
}

// open notes the numbers from first up to end as missing. It returns how many it gives up at once.
func (g *gaps) open(now time.Duration, first, end int64) (lost int) {
	if missing := len(*g) + int(end-first); missing > maxGaps {
		*g = nil
		return missing
	}
	for number := first; number < end; number++ {
		*g = append(*g, gap{number, now, now})
	}
	return 0
}

func (g *gaps) fill(number int64) {
	*g = slices.DeleteFunc(*g, func(missing gap) bool { return missing.number == number })
}

// expire gives up on those that are too late to be of use, and returns their count.
func (g *gaps) expire(now, rtt time.Duration) (lost int) {
	before, patience := len(*g), min(askFor+askRounds*rtt, keepFor)
	*g = slices.DeleteFunc(*g, func(missing gap) bool { return now-missing.since > patience })
	return before - len(*g)
}

// due returns the sequence numbers to ask for now.
func (g gaps) due(now, rtt time.Duration) (sequences []uint16) {
	for i := range g {
		if missing := &g[i]; now >= missing.askAt {
			sequences, missing.askAt = append(sequences, uint16(missing.number)), now+rtt+answerSlack
		}
	}
	return sequences
}
