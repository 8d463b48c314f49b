package cc

import (
	"testing"
	"time"

	"github.com/pion/rtcp"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/cc/measure"
	"github.com/vtpeer/vtpeer/internal/cc/tuning"
	"github.com/vtpeer/vtpeer/internal/rtp/rfc5104"
	"github.com/vtpeer/vtpeer/internal/rtp/rtptime"
)

const ms, kbps = time.Millisecond, bitrate.Kbps

// story is a sender at 2 Mbit/s, ten seconds into a call whose round trip is 100 ms.
type story struct {
	*testing.T
	*Sender
	video *Outgoing
	now   time.Duration
}

func newStory(t *testing.T, classic, undershoots bool) *story {
	bounds := Bounds{Min: 50 * kbps, Start: 2000 * kbps, Max: 2000 * kbps}
	config := Config{Bounds: bounds, Classic: classic, Epoch: time.Unix(1e9, 0)}
	s := &story{T: t, Sender: NewSender(config), now: 10 * time.Second}
	s.video = &Outgoing{Stream: Stream{SSRC: 1, Kind: Video, ClockRate: 90000, TMMBR: true, Undershoots: undershoots}}
	s.Add(0, s.video)
	s.report(100*ms, 0)
	s.ask(2000 * kbps)
	s.wait(time.Second)
	return s
}

// report delivers an RR that names an SR of some age.
func (s *story) report(age, jitter time.Duration) {
	s.OnReport(s.now, rtcp.ReceptionReport{
		SSRC: 1, LastSenderReport: rtptime.Middle(rtptime.ToNTP(s.config.Epoch.Add(s.now - age))),
		Delay: rtptime.ToCompact(age - 100*ms), Jitter: rtptime.Ticks(jitter, 90000),
	})
}

// ask requests a payload rate.
func (s *story) ask(rate bitrate.Rate) {
	s.OnRequest(s.now, 1, rfc5104.NewTuple(9, uint64(s.wire(s.now, rate)), s.sent.overhead.Bytes()))
}

func (s *story) wait(d time.Duration) {
	for end := s.now + d; s.now < end; s.Poll(s.now) {
		s.now += tuning.PollInterval
	}
}

func TestTheTargetStaysOnceTheVideoHasGone(t *testing.T) {
	s := newStory(t, false, false)
	s.ask(500 * kbps)
	s.wait(time.Second)
	before := s.Stats()
	s.Remove(1)
	s.wait(time.Second)
	if after := s.Stats(); after.Target != before.Target || after.Reason != ReasonPeerLimit {
		t.Errorf("%+v became %+v", before, after)
	}
}

// wantRate checks the target, to within the error of counting headers.
func (s *story) wantRate(want bitrate.Rate) {
	s.Helper()
	if got := s.Stats().Target; got < want.Times(0.97) || got > want.Times(1.03) {
		s.Fatalf("at %v the rate is %v, want %v", s.now, got, want)
	}
}

func TestClassicUndershootsByTheEquations(t *testing.T) {
	for name, arrive := range map[string]func(*story){
		"RR first":    func(s *story) { s.report(400*ms, 0); s.ask(500 * kbps) },
		"TMMBR first": func(s *story) { s.ask(500 * kbps); s.report(400*ms, 0) },
	} {
		t.Run(name, func(t *testing.T) {
			s := newStory(t, true, false)
			before := s.Stats().Recoveries
			arrive(s)
			s.wait(1550 * ms)
			s.wantRate(125 * kbps)
			s.wait(100 * ms)
			s.wantRate(500 * kbps)
			if got := s.Stats().Recoveries - before; got != 1 {
				t.Errorf("%d recoveries", got)
			}
		})
	}
}

func recovering(t *testing.T, classic bool) *story {
	s := newStory(t, classic, true)
	s.report(400*ms, 20*ms)
	s.ask(500 * kbps)
	s.wait(400 * ms)
	s.wantRate(125 * kbps)
	return s
}

func TestAMuchHigherLimitEndsARecovery(t *testing.T) {
	s := recovering(t, true)
	s.ask(580 * kbps)
	s.wait(300 * ms)
	s.wantRate(125 * kbps)
	s.ask(620 * kbps)
	s.wait(300 * ms)
	s.wantRate(620 * kbps)
}

func TestALowerLimitExtendsARecoveryByTheNewBacklog(t *testing.T) {
	s := recovering(t, true)
	s.report(500*ms, 0)
	s.ask(450 * kbps)
	// 450 kbit are left and 25 are new. The factor is now 0.775, so they drain at 349 kbit/s.
	s.wait(1300 * ms)
	s.wantRate(101 * kbps)
	s.wait(120 * ms)
	s.wantRate(450 * kbps)
}

func TestCalmJitterEndsARecoveryButNotInClassic(t *testing.T) {
	for classic, want := range map[bool]bitrate.Rate{false: 500 * kbps, true: 125 * kbps} {
		s := recovering(t, classic)
		for range 7 {
			s.wait(100 * ms)
			s.report(100*ms, ms)
		}
		s.wantRate(want)
	}
}

func TestWithoutTheAgreementALimitIsTakenAsItComes(t *testing.T) {
	s := newStory(t, false, false)
	s.report(400*ms, 0)
	s.ask(500 * kbps)
	s.wantRate(500 * kbps)
}

func TestALimitUnderTheMinimumSkipsFrames(t *testing.T) {
	s := newStory(t, false, false)
	s.OnREMB(s.now, 25*kbps)
	bytes, frames := 0, 0
	for i := range 300 {
		if s.now += time.Second / 30; s.FrameRate(s.now, s.video) > 0 {
			s.OnWritten(s.now, s.video, Written{SSRC: 1, Sequence: uint16(i), Payload: 208})
			bytes, frames = bytes+208, frames+1
		}
	}
	if rate := bitrate.Of(bytes, 10*time.Second); rate > 26*kbps || frames < 140 || s.Stats().Target != 50*kbps {
		t.Errorf("%d frames made %v, with a target of %v", frames, rate, s.Stats().Target)
	}
}

func TestAnEncodersBiasIsMadeGood(t *testing.T) {
	for _, bias := range []float64{0.9, 1.3} {
		s, bytes := newStory(t, false, true), 0
		for i := range 300 {
			s.now += time.Second / 30
			size := int(s.FrameRate(s.now, s.video).Bytes(time.Second/30) * bias)
			s.OnWritten(s.now, s.video, Written{SSRC: 1, Sequence: uint16(i), Payload: size})
			bytes += size
		}
		if ratio := bitrate.Of(bytes, 10*time.Second) / s.Stats().Target; ratio < 0.99 || ratio > 1.01 {
			t.Errorf("an encoder with a bias of %v made %.3f of its target", bias, float64(ratio))
		}
	}
}

func TestReportsThatShowNoMediaTripTheBreaker(t *testing.T) {
	s := newStory(t, false, true)
	for i := 0; !s.timeout.Tripped(); i++ {
		if i > 160 {
			t.Fatal("it never tripped")
		}
		s.OnSent(s.now, measure.Sent{SSRC: 1, Sequence: uint16(100 + i), Size: 1000}, Video, 944)
		s.wait(100 * ms)
		s.report(100*ms, 0)
	}
	s.wait(time.Second)
	if s.report(100*ms, 0); !s.timeout.Tripped() || s.now < 26*time.Second {
		t.Errorf("at %v, halted is %v", s.now, s.timeout.Tripped())
	}
}
