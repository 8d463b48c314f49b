package budget_test

import (
	"math"
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/budget"
	"github.com/vtpeer/vtpeer/internal/codec"
)

// buffer has a fixed room.
type buffer struct {
	room    budget.Room
	drained bool
	taken   int
}

func (b *buffer) Room(budget.Picture) budget.Room { return b.room }
func (b *buffer) Drained() bool                   { return b.drained }
func (b *buffer) Take(bytes int, _ codec.Quality) { b.taken += bytes }

// picture has an aim of 1000 bytes.
var picture = budget.Picture{Rate: 80e3, Interval: 100 * time.Millisecond}

func TestBuffersNarrowWhatTheRateAllows(t *testing.T) {
	request := func(aim float64, most int) codec.VideoRequest {
		return codec.VideoRequest{Aim: aim, Most: most}
	}
	for name, c := range map[string]struct {
		first, second budget.Room
		want          codec.VideoRequest
	}{
		"no bounds":      {budget.Unbounded, budget.Unbounded, request(1000, math.MaxInt)},
		"the tighter":    {budget.Room{Most: 3000}, budget.Room{Most: 2000}, request(1000, 2000)},
		"no room at all": {budget.Room{}, budget.Unbounded, request(1000, 1)},
		"saving":         {budget.Room{Most: 6000, Withheld: 0.75}, budget.Unbounded, request(250, 6000)},
		"what was saved": {budget.Room{Most: 6000, Saved: true}, budget.Unbounded, request(4200, 6000)},
	} {
		if got := budget.For(picture, &buffer{room: c.first}, &buffer{room: c.second}).VideoRequest; got != c.want {
			t.Errorf("%s: got %+v, want %+v", name, got, c.want)
		}
	}
}

func TestAPictureIsSkippedForNoRateOrAClosedBuffer(t *testing.T) {
	closed := &buffer{room: budget.Room{Closed: true}}
	if !budget.For(budget.Picture{}).Skip {
		t.Error("it is coded with no rate")
	}
	if !budget.For(picture, closed).Skip {
		t.Error("it is coded into a closed buffer")
	}
	if budget.For(picture, budget.Advisory{Buffer: closed}).Skip {
		t.Error("an advisory buffer holds it up")
	}
}

func TestAFrameThatIsTooLargeWaitsUntilEveryBufferHasDrained(t *testing.T) {
	for name, c := range map[string]struct {
		bytes, taken int
		drained      bool
	}{"fitting": {500, 500, false}, "too large": {501, 0, false}, "too large for good": {501, 501, true}} {
		tight, other := &buffer{room: budget.Room{Most: 500}, drained: true}, &buffer{room: budget.Unbounded}
		other.drained = c.drained
		if sent := budget.For(picture, tight, other).Spend(c.bytes, codec.Sharp); sent != (c.taken > 0) {
			t.Errorf("%s: sent is %v", name, sent)
		}
		if got := [2]int{tight.taken, other.taken}; got != [2]int{c.taken, c.taken} {
			t.Errorf("%s: the buffers took %v", name, got)
		}
	}
}
