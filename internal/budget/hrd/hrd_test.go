package hrd

import (
	"errors"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/pion/rtcp"
	"pgregory.net/rapid"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

func near(a, b float64) bool { return math.Abs(a-b) <= 1e-3+1e-9*math.Abs(b) }

func TestThePublishedExample(t *testing.T) {
	slow, fast := Bucket{797e3, 18_000e3, 18_000e3}, Bucket{2500e3, 2272e3, 2272e3}
	set := func(buckets ...Bucket) Set { return Set{buckets, 130 * time.Second} }
	rateFor := func(s Set) float64 {
		b, _ := s.ForBuffer(18_000e3)
		return float64(b.Rate) / 1000
	}
	both := set(slow, fast)
	for name, c := range map[string]struct{ got, want, within float64 }{
		"delay at 2500, both":      {both.ForRate(2500e3).Startup(), 0.9, 0.05},
		"delay at 2500, the first": {set(slow).ForRate(2500e3).Startup(), 7.2, 0.05},
		"buffer at 797, both":      {both.ForRate(797e3).Size, 18_000e3, 0},
		"delay at 797, both":       {both.ForRate(797e3).Startup(), 22.6, 0.05},
		"buffer at 797, second":    {set(fast).ForRate(797e3).Size, 223_662e3, 0},
		"delay at 797, second":     {set(fast).ForRate(797e3).Startup(), 281, 0.5},
		"rate, both":               {rateFor(both), 797, 0},
		"rate, the second":         {rateFor(set(fast)), 2379, 0.5},
		"a quarter of the way":     {both.ForRate(797e3 + 1703e3/4).Size, 18_000e3 - 15_728e3/4, 0},
	} {
		if math.Abs(c.got-c.want) > c.within {
			t.Errorf("%s: got %v, want %v", name, c.got, c.want)
		}
	}
	if _, err := both.ForBuffer(2271e3); !errors.Is(err, ErrTooSmall) {
		t.Errorf("a buffer under the least gave %v", err)
	}
}

var streams = rapid.Custom(func(t *rapid.T) (frames []Frame) {
	at := time.Duration(rapid.Int64Range(-1e12, 1e12).Draw(t, "start"))
	for range rapid.IntRange(1, 60).Draw(t, "count") {
		frames = append(frames, Frame{at, 8 * rapid.Int64Range(0, 100_000).Draw(t, "bytes")})
		at += time.Duration(rapid.IntRange(0, 2000).Draw(t, "gap")) * time.Millisecond
	}
	return frames
})

var rates = rapid.Custom(func(t *rapid.T) bitrate.Rate {
	return bitrate.Rate(math.Pow(10, rapid.Float64Range(2, 9).Draw(t, "power")))
})

func bruteForce(frames []Frame, rate bitrate.Rate) Bucket {
	least := Bucket{Rate: rate}
	for i := range frames {
		var sum float64
		for _, frame := range frames[i:] {
			sum += float64(frame.Bits)
			drained := sum - float64(rate)*(frame.At-frames[i].At).Seconds()
			least.Size = max(least.Size, drained)
			if i == 0 {
				least.Fullness = least.Size
			}
		}
	}
	return least
}

// wantFitting wants a bucket of at most size bits that contains a stream.
func wantFitting(t *rapid.T, b Bucket, frames []Frame, size float64) {
	if !b.Contains(frames) {
		t.Fatalf("%+v does not contain the stream", b)
	}
	if b.Size > size+rounding {
		t.Fatalf("%+v is over %v bits", b, size)
	}
}

func TestTheCurveEqualsBruteForceAndIsTheLeast(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		frames, rate := streams.Draw(t, "frames"), rates.Draw(t, "rate")
		curve, want := NewCurve(frames), bruteForce(frames, rate)
		for _, got := range []Bucket{curve.At(rate), curve.Corners().ForRate(rate)} {
			exact := got == curve.At(rate) || rate >= curve.Corners().Buckets[0].Rate
			if same := near(got.Size, want.Size) && near(got.Fullness, want.Fullness); exact && !same {
				t.Fatalf("got %+v, want %+v", got, want)
			}
			wantFitting(t, got, frames, math.Inf(1))
		}
		for _, less := range []Bucket{{rate, want.Size - 1, want.Fullness}, {rate, want.Size, want.Fullness - 1}} {
			if less.Contains(frames) {
				t.Fatalf("%+v is enough too", less)
			}
		}
	})
}

func TestEveryBucketThatASetGivesContainsItsStream(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		frames, rate, count := streams.Draw(t, "frames"), rates.Draw(t, "rate"), rapid.IntRange(2, 8).Draw(t, "buckets")
		curve := NewCurve(frames)
		chosen := curve.Choose(count)
		if len(chosen.Buckets) < 2 || len(chosen.Buckets) > count {
			t.Fatalf("chose %+v", chosen)
		}
		// A lone bucket from the middle of the curve is extrapolated both ways.
		for _, set := range []Set{chosen, {[]Bucket{curve.At(rates.Draw(t, "lone"))}, chosen.Length}} {
			if b := set.ForRate(rate); !b.Contains(frames) {
				t.Fatalf("%+v gave %+v for its rate", set, b)
			}
			size := float64(rapid.IntRange(0, 50e6).Draw(t, "size"))
			if b, err := set.ForBuffer(size); err == nil {
				wantFitting(t, b, frames, size)
			}
		}
	})
}

func TestTheRateForABufferIsTheLeast(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		frames, size := streams.Draw(t, "frames"), float64(rapid.IntRange(0, 10e6).Draw(t, "size"))
		b, err := NewCurve(frames).LeastRate(size)
		if err != nil && bruteForce(frames, bitrate.Unlimited).Size <= size {
			t.Fatal(err)
		}
		if err != nil {
			return
		}
		wantFitting(t, b, frames, size)
		if b.Rate > 0 && bruteForce(frames, b.Rate*0.999).Size <= size {
			t.Fatalf("less than the rate of %+v is enough", b)
		}
	})
}

// film has scenes of differing rates, and a key frame every 2 s.
func film(count int) []Frame {
	random, frames, scene := rand.New(rand.NewPCG(1, 2)), make([]Frame, count), 0.0
	for i := range frames {
		if i%300 == 0 {
			scene = 10_000 + 60_000*random.Float64()
		}
		frames[i] = Frame{time.Duration(i) * time.Second / 30, int64(scene * (0.5 + random.Float64()))}
		if i%60 == 0 {
			frames[i].Bits *= 8
		}
	}
	return frames
}

func TestMoreBucketsComeCloserToTheCurve(t *testing.T) {
	curve := NewCurve(film(2 * 3600 * 30))
	var worst []float64
	for _, count := range []int{2, 4, 8} {
		set, excess := curve.Choose(count), 0.0
		for _, corner := range curve.Corners().Buckets {
			excess = max(excess, set.ForRate(corner.Rate).Size/corner.Size)
		}
		worst = append(worst, excess)
	}
	if worst[1] > worst[0]/10 {
		t.Errorf("2 and 4 buckets overstate the buffer by up to %.2f times", worst[:2])
	}
	if worst[2] > 2 || worst[2] < 1 {
		t.Errorf("8 buckets overstate it by up to %.2f times", worst[2])
	}
}

func BenchmarkCurve(b *testing.B) {
	for _, length := range []time.Duration{12 * time.Minute, 2 * time.Hour, 20 * time.Hour} {
		frames := film(int(30 * length.Seconds()))
		b.Run(length.String(), func(b *testing.B) {
			for b.Loop() {
				NewCurve(frames)
			}
		})
	}
}

func TestEveryLiveAnnouncementIsValidAndHoldsUntilTheNext(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var live Live
		var announced Announcement
		var since []Frame
		var now time.Duration
		rate := bitrate.Mbps
		for range 60 {
			now += time.Duration(rapid.SampledFrom([]int{0, 1, 33, 33, 200, 2500}).Draw(t, "gap")) * time.Millisecond
			change := rapid.SampledFrom([]float64{1, 1, 1, 1.04, 0.95, 2, 0.4}).Draw(t, "change")
			rate = rate.Times(change).Clamp(1e4, 1e7)
			size := rapid.SampledFrom([]float64{0.01, 0.9, 1, 1.1, 6}).Draw(t, "size")
			frame := Frame{now, 8 * int64(1+size*rate.Bytes(usualInterval))}
			if live.Add(frame, rate) {
				var err error
				if announced, err = Announced(Announcement{Set: live.Set()}.Packet(7), 7); err != nil {
					t.Fatalf("%v: %+v", err, live.Set())
				}
				since = slices.DeleteFunc(since, func(f Frame) bool { return f.At < now })
			}
			since = append(since, frame)
			for _, b := range announced.Buckets {
				wantFitting(t, b, since, math.Inf(1))
			}
			if now-since[0].At > announced.Length {
				t.Fatalf("%+v has lapsed", announced)
			}
		}
	})
}

func TestLiveBucketsFollowTheFrames(t *testing.T) {
	// after sends 1 Mbit/s for 10 s, in frames of which the first of each second has a share of that second.
	after := func(share float64) (set Set, renewals int) {
		var live Live
		for i := range 300 {
			bits := 1e6 * (1 - share) / 29
			if i%30 == 0 {
				bits = 1e6 * share
			}
			if live.Add(Frame{time.Duration(i) * time.Second / 30, int64(bits)}, bitrate.Mbps) {
				set, renewals = live.Set(), renewals+1
			}
		}
		return set, renewals
	}
	even, renewals := after(1.0 / 30)
	want.Between(t, "the buffer for even frames", even.ForRate(1.1e6).Size, 33e3, 40e3)
	want.AtMost(t, "their announcements", renewals, 11)
	bursty, _ := after(0.3)
	want.Between(t, "the buffer for bursts", bursty.ForRate(1.1e6).Size, 300e3, 360e3)
	want.Between(t, "their slowest rate", bursty.Buckets[0].Rate, 1e6, 1.1e6)
}

func TestALimitGivesItsLeadOnceAndThenItsRate(t *testing.T) {
	var l Limit
	l.Advance(0, 800e3, 100*time.Millisecond)
	want.Equal(t, "the room at first", l.Room(), 10_000)
	l.Take(50_000)
	l.Advance(10*time.Millisecond, 1600e3, 100*time.Millisecond)
	want.Between(t, "the room after 10 ms, at twice the rate", l.Room(), 2199, 2200)
	want.Equal(t, "full", l.Full(), false)
	l.Advance(time.Second, 1600e3, 100*time.Millisecond)
	want.Equal(t, "full after a second", l.Full(), true)
}

func TestTheJointBucketGivesSpareRateWhereItRelievesMost(t *testing.T) {
	steep := Set{[]Bucket{{100e3, 90e3, 90e3}, {300e3, 50e3, 50e3}}, time.Second}
	flat := Set{[]Bucket{{700e3, 40e3, 40e3}, {900e3, 30e3, 30e3}}, time.Second}
	for rate, size := range map[bitrate.Rate]float64{0: 130e3, 700e3: 230e3, 1e6: 90e3, 1.1e6: 85e3, 9e6: 80e3} {
		if got := Joint([]Set{flat, steep}, rate).Size; !near(got, size) {
			t.Errorf("at %v it is %v bits, want %v", rate, got, size)
		}
	}
}

func TestAnAnnouncementHoldsFromItsFrameUntilItLapses(t *testing.T) {
	from := func(timestamp uint32) Announcement { return Announcement{From: timestamp, Set: good.Set} }
	const first, second = math.MaxUint32 - 100, 200 // across a wrap
	var table Timetable
	table.Add(from(second))
	table.Add(from(first))
	want.Equal(t, "a change before either", table.Reach(first-1, 1000), false)
	table.Reach(second-1, 1000)
	want.Equal(t, "the one in force between them", table.Current().From, first)
	table.Reach(second, 1000)
	table.Add(from(first))
	table.Reach(second+1000, 1000)
	want.Equal(t, "the one in force after a straggler", table.Current().From, second)
	table.Reach(second+1001, 1000)
	want.Len(t, "the buckets after their length", table.Current().Buckets, 0)
}

var good = Announcement{From: 9, Set: Set{[]Bucket{{1e6, 2e5, 1e5}, {2e6, 1e5, 1e5}}, time.Second}}

func TestAbsurdOrUnorderedBucketsAreRefused(t *testing.T) {
	if got, err := Announced(good.Packet(7), 7); !reflect.DeepEqual([]any{got, err}, []any{good, nil}) {
		t.Errorf("got %+v, %v", got, err)
	}
	if _, err := Announced(good.Packet(8), 7); !errors.Is(err, ErrOtherPacket) {
		t.Errorf("another stream's gave %v", err)
	}
	for name, second := range map[string][]Bucket{
		"alone": nil, "slower": {{5e5, 1e5, 1e5}}, "same rate": {{1e6, 1e5, 1e5}}, "larger": {{2e6, 3e5, 1e5}},
		"overfull": {{2e6, 1e5, 2e5}}, "empty": {{2e6, 0, 0}}, "too fast": {{4e9, 1e5, 1e5}},
	} {
		bad := Announcement{From: 9, Set: Set{append(good.Buckets[:1:1], second...), time.Second}}
		if _, err := Announced(bad.Packet(7), 7); err == nil || errors.Is(err, ErrOtherPacket) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func FuzzAnnounced(f *testing.F) {
	f.Add(good.Packet(7).(*rtcp.ApplicationDefined).Data, 1e6)
	f.Fuzz(func(t *testing.T, data []byte, rate float64) {
		a, err := Announced(&rtcp.ApplicationDefined{SSRC: 7, Name: packetName, Data: data}, 7)
		covered := err == nil && !a.Stored && rate >= float64(a.Buckets[0].Rate)
		if covered && !(a.ForRate(bitrate.Rate(rate)).Startup() <= maxDelay.Seconds()) {
			t.Fatalf("accepted %+v", a)
		}
	})
}
