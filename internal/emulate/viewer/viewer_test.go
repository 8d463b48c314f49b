package viewer

import (
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

const (
	ms     = time.Millisecond
	second = time.Second
	length = 120 * second
	delay  = 50 * ms
)

// steady is a call of 25 frames a second on a link where 1000 bytes take 4 ms.
func steady() Call {
	call := Call{Delay: delay, RoundTrip: 2 * delay}
	for at := time.Duration(0); at < length; at += 20 * ms {
		call.Sounds = append(call.Sounds, Sound{Captured: at, Arrived: at + 20*ms + delay})
	}
	for i := range int(length / (40 * ms)) {
		call.Frames = append(call.Frames, frameOf(time.Duration(i)*40*ms, 2000+i%2*1000))
	}
	return call
}

func frameOf(captured time.Duration, bytes int) Frame {
	return Frame{Captured: captured, Arrived: captured + delay + time.Duration(bytes)*4*ms/1000, Bytes: bytes}
}

// holdSound lets no sound arrive from one time until another.
func (c Call) holdSound(from, until time.Duration) {
	for i, s := range c.Sounds {
		if from <= s.Arrived && s.Arrived < until {
			c.Sounds[i].Arrived = until
		}
	}
}

func TestASteadyCallIsFreshAndNeverFreezes(t *testing.T) {
	f := Watch(steady()).During(3*second, length)
	want.Between(t, "age p50", f.AgeP50, 60*ms, 90*ms)
	want.Between(t, "what p95 adds, which is under half a frame", f.AgeP95-f.AgeP50, 10*ms, 20*ms)
	want.Between(t, "sound's wait", f.SoundWait, 20*ms, 40*ms)
	want.Equal(t, "frozen time", f.Frozen, 0)
}

func TestLateSoundHoldsThePictureBackLongAfter(t *testing.T) {
	call := steady()
	for at := 10 * second; at < 13*second; at += 500 * ms {
		call.holdSound(at, at+400*ms)
	}
	view := Watch(call)
	want.Between(t, "age 10 s later", view.During(22*second, 24*second).AgeP50, 400*ms, 500*ms)
	want.Between(t, "sound's wait 10 s later", view.During(22*second, 24*second).SoundWait, 380*ms, 440*ms)
	want.Under(t, "age in the end", view.During(100*second, length).AgeP50, 110*ms)
}

func TestOneLatePacketInALongCallIsSoonForgotten(t *testing.T) {
	call := steady()
	call.holdSound(60*second, 60*second+300*ms)
	want.Under(t, "age 10 s later", Watch(call).During(70*second, 72*second).AgeP50, 110*ms)
}

func TestALargeFrameIsRememberedForMinutes(t *testing.T) {
	call := steady()
	call.Frames[100] = frameOf(call.Frames[100].Captured, 50_000) // it takes 200 ms
	want.Between(t, "age a minute later", Watch(call).During(64*second, 66*second).AgeP50, 180*ms, 240*ms)
}

func TestRepairsAddMostOfARoundTripUntilTheyCease(t *testing.T) {
	call := steady()
	for _, i := range []int{100, 200, 300} {
		call.Frames[i].Repaired = true
		call.Frames[i].Arrived += call.RoundTrip
	}
	view := Watch(call)
	want.Under(t, "age after two", view.During(9*second, 11*second).AgeP50, 90*ms)
	want.Between(t, "age after three", view.During(20*second, 60*second).AgeP50, 135*ms, 165*ms)
	want.Under(t, "age over a minute later", view.During(80*second, length).AgeP50, 90*ms)
}

func TestALateFrameFreezesThoseAfterIt(t *testing.T) {
	call := steady()
	call.Frames[250].Repaired = true
	call.Frames[250].Arrived += second
	f := Watch(call).During(5*second, 15*second)
	want.Between(t, "frozen time", f.Frozen, 950*ms, 1050*ms)
	want.Between(t, "age p95", f.AgeP95, 500*ms, 650*ms)
}

func TestAScreenThatStaysBlankIsFrozenThroughout(t *testing.T) {
	want.Equal(t, "frozen time", Watch(Call{}).During(3*second, 10*second).Frozen, 7*second)
}
