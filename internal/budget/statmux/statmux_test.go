package statmux

import (
	"math"
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/budget"
	"github.com/vtpeer/vtpeer/internal/budget/share"
	"github.com/vtpeer/vtpeer/internal/codec"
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

// update divides a total as a controller does.
func update(m *Mux, now time.Duration, total bitrate.Rate) {
	tracks, claims := m.Claims(now, total)
	for i, rate := range share.Allocate(total, claims) {
		tracks[i].Grant(rate)
	}
}

// studio has a busy camera beside a slide, in steps of 10 ms.
type studio struct {
	Mux
	camera, slide *Track
	total         bitrate.Rate
	now           time.Duration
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
	update(&s.Mux, s.now, s.total)
	s.camera.Look(s.now, 10e3)
	s.slide.Look(s.now, slideBits)
	update(&s.Mux, s.now, s.total)
	s.room(false)
	s.slide.Take(0, codec.Finest)
}

func (s *studio) room(hard bool) budget.Room {
	return s.slide.Room(budget.Picture{Hard: hard, Interval: 10 * ms})
}

func TestASlideGoesDownEitherWayAndRisesInTime(t *testing.T) {
	for name, c := range map[string]struct {
		total, ramp      bitrate.Rate
		lookAhead, whole time.Duration
	}{
		"with a look-ahead": {2e6, 550e3, 100 * ms, 100 * ms},
		"without one":       {2e6, 550e3, 0, 100 * ms},
		"stretched":         {800e3, 500e3, 50 * ms, 120 * ms},
	} {
		s := newStudio(c.total, c.lookAhead)
		want := func(what string, got, want any) {
			if got != want {
				t.Errorf("%s: %s is %v, want %v", name, what, got, want)
			}
		}
		want("the state", s.slide.State(), Simple)
		want("the slide's rate", s.slide.Rate().Int(), 50_000)
		want("the camera's rate", s.camera.Rate().Int(), (c.total - 50e3).Int())
		if most := s.room(false).Most; most < 1249 || most > 1250 {
			t.Errorf("%s: a simple picture may take %d bytes", name, most)
		}
		s.step(100e3)
		began := s.now
		want("the ramp", s.slide.Rate().Int(), c.ramp.Int())
		want("closed during it", s.room(true).Closed, true)
		for s.slide.State() == Rising {
			s.step(0)
		}
		room := s.room(true)
		want("its length", s.now-began, c.whole)
		want("closed after it", room.Closed, false)
		if room.Most < 7499 {
			t.Errorf("%s: the hard picture may take %d bytes", name, room.Most)
		}
	}
}

func TestMotionThatBeginsDoesNotWaitForTheRamp(t *testing.T) {
	s := newStudio(2e6, 0)
	s.step(25e3)
	if s.slide.State() != Rising {
		t.Fatalf("the state is %v", s.slide.State())
	}
	if s.room(true).Closed {
		t.Error("the picture is skipped")
	}
}

func TestATrackThatWasIdleStartsWithAWholeBufferAndAnOverflowEnds(t *testing.T) {
	s := newStudio(1e6, 0)
	for range 300 {
		s.now += 10 * ms
		s.camera.Want(s.now)
		update(&s.Mux, s.now, s.total)
	}
	s.step(0)
	if s.room(true).Most < 7400 {
		t.Errorf("got %+v", s.room(true))
	}
	s.slide.Take(1e6, 0)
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
		update(&m, now, 7e6)
	}
	for i, want := range []bitrate.Rate{4e6, 2e6, 1e6, 0} {
		if got := tracks[i].Rate(); math.Abs(float64(got-want)) > 20e3 {
			t.Errorf("track %d got %v, want %v", i, got, want)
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
	if rates[500*ms] > normalFloor {
		t.Errorf("it had %v halfway along the line", rates[500*ms])
	}
	if rates[time.Second] < 1e6 {
		t.Errorf("it had %v at the end of the line", rates[time.Second])
	}
}
