package sim

import (
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/cc"
	"github.com/vtpeer/vtpeer/internal/emulate/netem"
	"github.com/vtpeer/vtpeer/internal/emulate/viewer"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

// watchAtOneRate keeps the controller out of it, so that the figures are the link's and the viewer's.
func watchAtOneRate(spec string, call Call) viewer.Figures {
	scenario := Scenario{Length: 20 * time.Second, Link: link(spec), Calls: []Call{call}}
	fixed := cc.Bounds{Min: 500e3, Start: 500e3, Max: 500e3}
	return Run(scenario, Options{Mode: cc.ModeAuto, Bounds: fixed}).Calls[0].Viewer
}

func TestThePicturesAgeLeavesOutThePathsDelay(t *testing.T) {
	near := watchAtOneRate("rate=5M,delay=10ms", Call{}).AgeP50.Milliseconds()
	for name, far := range map[string]viewer.Figures{
		"of the link": watchAtOneRate("rate=5M,send.delay=200ms", Call{}),
		"of the call": watchAtOneRate("rate=5M", Call{Delay: 200 * time.Millisecond}),
		"backward":    watchAtOneRate("rate=5M,receive.delay=200ms", Call{Backward: true}),
	} {
		want.Between(t, "age in ms with a long delay "+name, far.AgeP50.Milliseconds(), near-25, near+25)
	}
}

func TestAnOutageFreezesThePictureButAPauseIsLeftOut(t *testing.T) {
	want.Between(t, "seconds frozen", watchAtOneRate("rate=5M,send.outage=2s@10s", Call{}).Frozen.Seconds(), 1.9, 3)
	paused := watchAtOneRate("rate=5M", Call{Pause: Span{10 * time.Second, 15 * time.Second}})
	want.Equal(t, "frozen by a pause", paused.Frozen, 0)
}

func TestTheViewerWaitsForRepairs(t *testing.T) {
	whole, lossy := watchAtOneRate("rate=5M", Call{}), watchAtOneRate("rate=5M,send.loss=5%", Call{})
	want.Between(t, "ms that loss adds at a round trip of 100 ms", (lossy.AgeP50 - whole.AgeP50).Milliseconds(), 50, 130)
}

func TestTheRadioLinkVariesWidely(t *testing.T) {
	trace := radio(45 * time.Second)
	least, most := radioRate, radioRate
	for at := time.Duration(0); at < 45*time.Second; at += time.Second {
		rate := netem.Mean(trace, at, at+time.Second)
		least, most = min(least, rate), max(most, rate)
	}
	want.Between(t, "its worst second", least, 300e3, 2e6)
	want.AtLeast(t, "its best second", most, 6e6)
}
