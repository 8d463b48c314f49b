package cc

import (
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/budget/share"
)

const none = bitrate.Unlimited

func TestSDPLimitsTheTarget(t *testing.T) {
	for name, c := range map[string]struct {
		ssrc      uint32
		bandwidth Bandwidth
		want      bitrate.Rate
	}{
		"TIAS on the stream":         {1, Bandwidth{200e3, none}, 200e3},
		"AS counts headers":          {1, Bandwidth{none, 200e3}, 200e3 - 60*56*8},
		"TIAS on the connection":     {WholeConnection, Bandwidth{200e3, none}, 200e3},
		"AS on the connection":       {WholeConnection, Bandwidth{none, 200e3}, 200e3 - 60*56*8},
		"under the minimum":          {1, Bandwidth{30e3, none}, 30e3},
		"zero":                       {1, Bandwidth{none, 0}, 0},
		"a limit on another stream":  {2, Bandwidth{200e3, none}, 2000e3},
		"a limit above what's asked": {1, Bandwidth{9e6, 9e6}, 2000e3},
	} {
		s := newStory(t, false, false)
		s.SetBandwidth(s.now, c.ssrc, c.bandwidth)
		s.wait(time.Second)
		if got := s.Stats().Target; got < c.want.Times(0.99) || got > c.want.Times(1.01) {
			t.Errorf("%s: the target is %v, want %v", name, got, c.want)
		}
	}
}

func TestAHighSDPLimitIsNoEstimate(t *testing.T) {
	s := NewSender(Config{Bounds: DefaultBounds})
	s.SetBandwidth(0, WholeConnection, Bandwidth{2e6, none})
	if got := s.Stats().Target; got > DefaultBounds.Start.Times(1.01) {
		t.Errorf("it starts at %v", got)
	}
}

func TestSDPLimitsTheSound(t *testing.T) {
	s := newStory(t, false, true)
	s.Add(s.now, &Outgoing{Stream: Stream{SSRC: 2, Kind: Audio}})
	s.SetBandwidth(s.now, 2, Bandwidth{none, 24e3})
	plan := s.Stats().Audio
	if got := plan.Rate + bitrate.Of(56, plan.Packet); got.Int() != 24_000 {
		t.Errorf("%+v makes %v", plan, got)
	}
}

func TestClaimsAndEachStreamsOwnLimitDivideTheRate(t *testing.T) {
	s := NewSender(Config{Bounds: Bounds{Min: 50e3, Start: 1200e3, Max: 1200e3}})
	s.SetBandwidth(0, 3, Bandwidth{100e3, none})
	claims, want := []share.Claim{{Floor: 400e3, Weight: 1}, {Weight: 9}, {Weight: 9}}, []bitrate.Rate{400e3, 700e3, 100e3}
	for i, claim := range claims {
		s.Add(0, &Outgoing{Stream: Stream{SSRC: uint32(i + 1), Kind: Video}, Claim: claim})
	}
	for i, stream := range s.streams {
		if got := s.Share(0, stream); got.Int() != want[i].Int() {
			t.Errorf("stream %d gets %v, want %v", i+1, got, want[i])
		}
	}
}
