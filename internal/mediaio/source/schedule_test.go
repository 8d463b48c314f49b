package source

import (
	"context"
	"errors"
	"math"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/vtpeer/vtpeer/internal/codec"
)

func TestRateStaysExactForAYear(t *testing.T) {
	ntsc, frames := rate{30000, 1001}, int64(30000*31500)
	if got := ntsc.duration(frames); got != 1001*31500*time.Second {
		t.Errorf("%d frames last %v", frames, got)
	}
	for frame := frames; frame < frames+5; frame++ {
		due := ntsc.duration(frame)
		expectEqual(t, "the frame at its own time", ntsc.tickAt(due), frame)
		expectEqual(t, "the frame just before", ntsc.tickAt(due-1), frame-1)
	}
}

func TestDeviceStampsAreSteadyAndNeverInTheFuture(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		clock, start := schedule{rate: rate{50, 1}, tolerance: maxLag}, time.Now()
		steps := []struct{ arrives, stamped time.Duration }{{0, 0}, {5, 5}, {33, 25}, {46, 45}, {1010, 1005}}
		for _, step := range steps {
			time.Sleep(time.Until(start.Add(step.arrives * time.Millisecond)))
			if got := clock.stamp().Sub(start); got != step.stamped*time.Millisecond {
				t.Errorf("a tick at %d ms was stamped %v, want %d ms", step.arrives, got, step.stamped)
			}
		}
	})
}

func TestStampsFollowADeviceWhoseClockIsSlowOrFastOrThatLosesSound(t *testing.T) {
	for _, ppm := range []time.Duration{-100, 100} {
		synctest.Test(t, func(t *testing.T) {
			clock := schedule{rate: rate{50, 1}, tolerance: maxLag}
			for tick := range 600 * 50 {
				time.Sleep(20*time.Millisecond + 20*ppm)
				if tick == 1000 {
					time.Sleep(150 * time.Millisecond)
				}
				early, isSettled := time.Since(clock.stamp()), tick < 1000 || tick > 1250
				if early < 0 || isSettled && early > time.Millisecond {
					t.Fatalf("at %d ppm, tick %d was stamped %v early", ppm, tick, early)
				}
			}
		})
	}
}

func TestPatternStartsAtItsFirstReadAndSkipsForASlowReader(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		video := openVideo(t, "pattern", quiet)
		time.Sleep(time.Hour)
		start := time.Now()
		steps := []struct{ pause, frame time.Duration }{{0, 0}, {0, 1}, {0, 2}, {time.Second + 10, 32}, {0, 33}}
		for _, step := range steps {
			time.Sleep(step.pause)
			_, captured := readFrame(t, video)
			expectEqual(t, "the frame's time", captured.Sub(start), step.frame*time.Second/30)
			if early := time.Until(captured); early > 0 {
				t.Errorf("frame %d was read %v early", step.frame, early)
			}
		}
		ctx, cancel := context.WithTimeout(t.Context(), time.Millisecond)
		defer cancel()
		if _, _, err := video.ReadPicture(ctx); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("a read past its deadline gave %v", err)
		}
	})
}

func TestSoundCatchesUpAfterAHiccupAndSkipsAfterAStall(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		audio, start := openAudio(t, "tone", quiet), time.Now()
		steps := []struct{ pause, captured time.Duration }{{0, 0}, {50, 20}, {0, 40}, {0, 60}, {1005, 1060}}
		for _, step := range steps {
			time.Sleep(step.pause * time.Millisecond)
			_, captured := readSamples(t, audio, codec.PacketSamples)
			expectEqual(t, "the packet's time", captured.Sub(start), step.captured*time.Millisecond)
		}
	})
}

func TestToneIsSoftSmoothAndNeverSilent(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		samples, _ := readSamples(t, openAudio(t, "tone", quiet), (len(melody)+1)*noteSamples)
		for packet := range slices.Chunk(samples, codec.PacketSamples) {
			if peak := slices.Max(packet); peak < 200 || peak > math.MaxInt16/8 {
				t.Fatalf("a packet peaks at %d", peak)
			}
		}
		for i := range samples[1:] {
			if step := samples[i+1] - samples[i]; max(step, -step) > 400 {
				t.Fatalf("a click of %d at sample %d", step, i)
			}
		}
	})
}
