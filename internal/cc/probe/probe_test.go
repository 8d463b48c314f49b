package probe_test

import (
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/cc/measure"
	"github.com/vtpeer/vtpeer/internal/cc/probe"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

const length, kbps = 20 * time.Millisecond, bitrate.Kbps

type sent struct {
	at    time.Duration
	bytes int
}

// run wants probes of a link for a minute, and answers each with the truth.
func run(sending, link, goal bitrate.Rate) (trains []sent) {
	p := probe.New()
	for now := time.Duration(0); now < time.Minute; now += 50 * time.Millisecond {
		if _, sizedFor, waiting := p.Awaited(); waiting {
			p.OnResult(now, measure.Probed{Rate: link, Limiting: link < sizedFor.Times(1.5)})
		}
		p.Want(now, sending, goal)
		if train := p.Next(now, length); train.Packets > 0 {
			trains = append(trains, sent{now, train.Bytes() * train.Packets / (train.Packets - 1)})
		}
	}
	return trains
}

func TestProbesTakeLittleOfAnyLinkAndNeverMuchAtOnce(t *testing.T) {
	for _, link := range []bitrate.Rate{60 * kbps, 300 * kbps, 2000 * kbps, 50_000 * kbps} {
		var total int
		for _, train := range run(40*kbps, link, bitrate.Unlimited) {
			total += train.bytes
			want.AtMost(t, "the bytes of a train", float64(train.bytes), link.Bytes(length)+400)
		}
		want.Under(t, "the rate of probes", bitrate.Of(total, time.Minute), link/20)
	}
}

func TestRoundsThatFindNothingComeLessOften(t *testing.T) {
	rests := func(goal bitrate.Rate) (rests []time.Duration) {
		trains := run(1000*kbps, 2000*kbps, goal)
		for i, train := range trains[1:] {
			if gap := train.at - trains[i].at; gap > 200*time.Millisecond {
				rests = append(rests, gap)
			}
		}
		return rests
	}
	short, sated := rests(5000*kbps), rests(1500*kbps)
	want.Over(t, "the last rest", short[len(short)-1], short[0])
	want.AtMost(t, "the last rest while more is wanted", short[len(short)-1], 3*time.Second)
	want.AtLeast(t, "the last rest once there is room", sated[len(sated)-1], 10*time.Second)
}

func TestARoundEndsThoughNoProbeIsEverSeen(t *testing.T) {
	want.Between(t, "trains in a minute", len(run(100*kbps, 0, 5000*kbps)), 8, 60)
}
