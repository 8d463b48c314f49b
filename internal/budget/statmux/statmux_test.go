package statmux

import (
	"image"
	"math"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/mediaio/source/scene"
)

const ms = time.Millisecond

func TestTheWorkedFigures(t *testing.T) {
	want := func(name string, got, want float64) {
		t.Helper()
		if math.Abs(got-want) > want/1000+1e-6 {
			t.Errorf("%s: got %v, want %v", name, got, want)
		}
	}
	sliding := newBuffer(2*time.Second, 1500e3)
	sliding.advance(2000e3, 2*time.Second)
	want("the bottom at 2.0 Mbit/s", sliding.bottom(), 1e6)
	sliding.advance(1700e3, 2*time.Second)
	want("the bottom at 1.7 Mbit/s", sliding.bottom(), 0.4e6)

	f, b := floors{300e3, 50e3}, newBuffer(Delay, 300e3)
	want("CPB", b.size(), 60e3)
	want("the least look-ahead", f.rampTime(Delay, 800e3).Seconds(), 0.0667)
	want("X", float64(f.ramp(Delay, 100*ms)), 550e3)

	b.occupancy = 20e3
	want("what to make up", b.shortfall(f.least), 30e3)
	b.occupancy = 55e3
	b.resize(f.least)
	want("LeastCPB", b.size(), 10e3)
	want("the bottom has risen by dCPB", b.bottom(), 50e3)
	want("the occupancy has fallen by dCPB", b.occupancy, 5e3)

	other := newBuffer(Delay, f.normal)
	other.advance(f.least, Delay)
	want("the negative bottom", -other.bottom(), 50e3)
	want("the usable CPB", other.room(), 10e3)
	want("X from a negative bottom", float64(f.rampFrom(other.bottom(), 100*ms)), 550e3)
	want("X otherwise", float64(f.rampFrom(0, 100*ms)), 300e3)

	b.advance(f.least, Delay)
	b.resize(f.normal)
	for _, rising := range []*buffer{b, other} {
		rising.advance(550e3, 100*ms)
		want("the room after the ramp", rising.room(), 60e3)
	}
}

func TestTheAllocatorGivesOutItsTotalAndNoMore(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		rate := func(name string) bitrate.Rate { return bitrate.Rate(rapid.IntRange(0, 1e6).Draw(t, name)) }
		total, claims := 3*rate("total"), make([]claim, rapid.IntRange(1, 6).Draw(t, "tracks"))
		var floors, wishes, sum bitrate.Rate
		for i := range claims {
			claims[i] = claim{rate("floor"), rate("wish"), 1 + float64(rate("weight"))}
			floors, wishes = floors+claims[i].floor, wishes+max(claims[i].floor, claims[i].wish)
		}
		rates, perWeight := allocate(total, claims), math.Inf(1)
		for i, c := range claims {
			sum, perWeight = sum+rates[i], min(perWeight, float64(rates[i])/c.weight)
		}
		for i, c := range claims {
			asked := max(c.floor, c.wish)
			if floors <= total && rates[i] < c.floor-0.01 || wishes <= total && rates[i] < asked-0.01 ||
				rates[i] > asked+0.01 && float64(rates[i]) > perWeight*c.weight+0.01 || math.Abs(float64(sum-total)) > 0.01 {
				t.Fatalf("gave %v", rates)
			}
		}
	})
}

// studio has a busy camera beside a slide, in steps of 10 ms.
type studio struct {
	Mux
	camera, slide *Track
	total         bitrate.Rate
	now           time.Duration
	stuffed       int
}

func newStudio(total bitrate.Rate, lookAhead time.Duration) *studio {
	s := &studio{total: total}
	s.camera, s.slide = s.Add(0, 0), s.Add(0, lookAhead)
	for range 200 {
		s.step(0)
	}
	return s
}

func (s *studio) step(slideBits float64) {
	s.now += 10 * ms
	s.camera.Want(s.now)
	s.slide.Want(s.now)
	s.Update(s.now, s.total)
	s.camera.Look(s.now, 10e3)
	s.slide.Look(s.now, slideBits)
	s.Update(s.now, s.total)
	order := s.slide.Order(s.now, false, 10)
	s.stuffed += order.Least
	s.slide.OnCoded(order.Least, 0)
}

func TestASlideGoesDownEitherWayAndRisesInTime(t *testing.T) {
	for name, c := range map[string]struct {
		total, ramp      bitrate.Rate
		lookAhead, whole time.Duration
		stuffed          int
	}{
		"with a look-ahead": {2e6, 550e3, 100 * ms, 100 * ms, 50e3 / 8},
		"without one":       {2e6, 550e3, 0, 100 * ms, 0},
		"stretched":         {800e3, 500e3, 50 * ms, 120 * ms, 50e3 / 8},
	} {
		s := newStudio(c.total, c.lookAhead)
		if s.slide.State() != Simple || s.slide.Rate().Int() != 50e3 || s.camera.Rate().Int() != (c.total-50e3).Int() || s.stuffed != c.stuffed {
			t.Errorf("%s: %v beside %v, after %d bytes of stuffing", name, s.slide.Rate(), s.camera.Rate(), s.stuffed)
		}
		if most := s.slide.Order(s.now, false, 10).Most; most < 1249 || most > 1250 {
			t.Errorf("%s: a simple picture may take %d bytes", name, most)
		}
		s.step(100e3)
		began := s.now
		if s.slide.Rate().Int() != c.ramp.Int() || s.slide.Order(s.now, true, 10).Wait != (c.lookAhead > 0) {
			t.Errorf("%s: it rises at %v", name, s.slide.Rate())
		}
		for s.slide.State() == Rising {
			s.step(0)
		}
		if order := s.slide.Order(s.now, true, 10); s.now-began != c.whole || order.Wait || order.Most < 7499 {
			t.Errorf("%s: after %v, %+v", name, s.now-began, order)
		}
	}
}

func TestATrackThatWasIdleStartsWithAWholeBufferAndAnOverflowEnds(t *testing.T) {
	s := newStudio(1e6, 0)
	for range 300 {
		s.now += 10 * ms
		s.camera.Want(s.now)
		s.Update(s.now, s.total)
	}
	if s.step(0); s.slide.Order(s.now, true, 10).Most < 7400 {
		t.Errorf("got %+v", s.slide.Order(s.now, true, 10))
	}
	s.slide.OnCoded(1e6, 63)
	for range 80 {
		s.step(10e3)
	}
	if !s.slide.Drained() {
		t.Error("an overflow still holds the track up")
	}
}

func TestPriorityAndDemandSetTheShares(t *testing.T) {
	var m Mux
	tracks := []*Track{m.Add(2, 0), m.Add(1, 0), m.Add(1, 0), m.Add(1, 0)}
	for now := time.Duration(0); now < 5*time.Second; now += 20 * ms {
		for i, bits := range []float64{20e3, 20e3, 10e3} {
			tracks[i].Want(now)
			tracks[i].Look(now, bits)
		}
		m.Update(now, 7e6)
	}
	for i, want := range []bitrate.Rate{4e6, 2e6, 1e6, 0} {
		if got := tracks[i].Rate(); math.Abs(float64(got-want)) > 20e3 {
			t.Errorf("track %d got %v, want %v", i, got, want)
		}
	}
}

func TestTheMeterTellsStillFromMovingFromNew(t *testing.T) {
	var m Meter
	painter := scene.NewPainter()
	fresh, still, moving := m.Look(painter.Draw(0)), m.Look(painter.Draw(0)), m.Look(painter.Draw(1))
	if still != 0 || moving < 3000 || fresh < 3*moving {
		t.Errorf("%.0f, %.0f and %.0f bits", fresh, still, moving)
	}
	for _, size := range []image.Point{{1, 1}, {17, 5}, {33, 130}} {
		if bits := m.Look(image.NewYCbCr(image.Rectangle{Max: size}, image.YCbCrSubsampleRatio420)); bits != 0 {
			t.Errorf("%v: %v bits", size, bits)
		}
	}
}

func TestALongLookAheadKeepsTheRateForThePictureThatNeedsIt(t *testing.T) {
	s := newStudio(2e6, time.Second)
	rates := map[time.Duration]bitrate.Rate{}
	s.step(1e6)
	for began := s.now; s.now-began < time.Second; rates[s.now-began] = s.slide.Rate() {
		s.step(0)
	}
	if rates[500*ms] > normalFloor || rates[time.Second] < 1e6 {
		t.Errorf("it had %v halfway along the line, and %v at its end", rates[500*ms], rates[time.Second])
	}
}
