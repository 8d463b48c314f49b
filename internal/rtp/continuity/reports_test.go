package continuity

import (
	"slices"
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/rtp/rtptime"
)

// report sends an SR whose two clocks are off by so much.
func (f *feed) report(wallError, rtpError time.Duration) Cause {
	return f.OnSenderReport(f.now, ntp(f.now+wallError), f.Timestamp+uint32(int64(rtpError.Seconds()*48000))).Cause
}

// skewError returns how wrong the believed wall clock is.
func (f *feed) skewError() (time.Duration, bool) {
	skew, _, believed := f.WallClock()
	return (skew - rtptime.SinceNTPEpoch(ntp(0))).Round(ms), believed
}

func TestReportsOnAClockOfTheWrongRateAreNotBelieved(t *testing.T) {
	for name, c := range map[string]struct{ wall, rtp time.Duration }{"RTP": {0, 1}, "NTP": {1, 0}} {
		f, since := newFeed(new(Peer)), 2*second
		var causes []Cause
		for range 10 {
			causes = append(causes, f.report(c.wall*(f.now-since), c.rtp*(f.now-since)))
			f.play(3 * second)
		}
		if _, believed := f.skewError(); believed {
			t.Errorf("%s at twice the rate is believed", name)
		}
		if want := append([]Cause{ReportsWrong}, make([]Cause, 7)...); !slices.Equal(causes[2:], want) {
			t.Errorf("%s at twice the rate gave %v", name, causes)
		}
	}
}

func TestReportsFarFromThePacketsAreNeverBelieved(t *testing.T) {
	f := newFeed(new(Peer))
	for range 5 {
		f.report(0, time.Minute)
		if _, believed := f.skewError(); believed {
			t.Fatal("believed")
		}
		f.play(second)
	}
}

func TestOneOddReportChangesNothing(t *testing.T) {
	f := newFeed(new(Peer))
	for _, rtpError := range []time.Duration{0, 700 * ms, 0, -30 * second, 0} {
		f.report(0, rtpError)
		if off, believed := f.skewError(); off != 0 || !believed {
			t.Fatalf("after one that is off by %v: off by %v, believed %v", rtpError, off, believed)
		}
		f.play(second)
	}
}

func TestTwoReportsThatAgreeAreBelieved(t *testing.T) {
	f := newFeed(new(Peer))
	for _, rtpError := range []time.Duration{0, 400 * ms, 400 * ms} {
		f.report(0, rtpError)
		f.play(second)
	}
	if off, _ := f.skewError(); off != -400*ms {
		t.Errorf("off by %v", off)
	}
}

func TestAStepOfTheWallClockMovesAllStreamsTogether(t *testing.T) {
	for _, step := range []time.Duration{-time.Hour, -400 * ms, 400 * ms, time.Hour} {
		var peer Peer
		a, b := newFeed(&peer), newFeed(&peer)
		a.report(0, 0)
		b.report(0, 0)
		a.play(second)
		if cause := a.report(step, 0); cause != WallClockStepped {
			t.Errorf("a step of %v gave %v", step, cause)
		}
		for _, f := range []*feed{a, b} {
			if off, believed := f.skewError(); off != step || !believed {
				t.Errorf("after a step of %v: off by %v, believed %v", step, off, believed)
			}
		}
	}
}

func TestAReportFromBeforeABreakIsIgnored(t *testing.T) {
	f := newFeed(new(Peer))
	f.report(0, 0)
	f.Timestamp += 30 * 48000
	f.play(100 * ms)
	f.report(0, -30*second)
	if off, believed := f.skewError(); off != 0 || !believed {
		t.Errorf("off by %v, believed %v", off, believed)
	}
}
