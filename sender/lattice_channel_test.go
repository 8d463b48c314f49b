package sender_test

import (
	"image"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/vtpeer/vtpeer/internal/testutil/want"
	"github.com/vtpeer/vtpeer/sender"
)

func latticeChannel(t *testing.T, first int, draw func(int) *image.YCbCr, o sender.LatticeOptions) *sender.Channel {
	return broadcast(t, first, draw, sender.ChannelOptions{Lattice: o})
}

func TestAChannelOfLatticesShowsSomeAtOnceAndTheRestAsTheyCome(t *testing.T) {
	needsSpeed(t)
	for name, c := range map[string]struct {
		options sender.LatticeOptions
		wait    time.Duration
	}{
		"short segments": {sender.LatticeOptions{Shape: "2x2"}, 180 * ms},
		"long segments":  {sender.LatticeOptions{Shape: "2x2", Segment: 4}, 280 * ms},
	} {
		inBubble(t, name, func(t *testing.T) {
			one, two := latticeChannel(t, 0, moving, c.options), latticeChannel(t, 512, moving, c.options)
			first, _ := watch(t, one, "delay=10ms", sender.LatticeURI), watch(t, two, "delay=10ms", sender.LatticeURI)
			time.Sleep(time.Second)
			undisturbed := first.figures().FramesConcealed
			v := watch(t, one, "delay=10ms", sender.LatticeURI)
			for i, began := range []func() time.Time{
				func() time.Time { return v.connected },
				func() time.Time { v.Switch(two); return time.Now() },
			} {
				at, before := began(), 0
				if i > 0 {
					before = v.figures().FramesConcealed
				}
				time.Sleep(time.Second)
				partial := v.figures().FramesConcealed
				time.Sleep(300 * ms)
				shown := v.seen()
				start := shown[slices.IndexFunc(shown, func(s seen) bool { return s.frame&512 == 512*i })]
				want.AtMost(t, "the wait", start.at.Sub(at), c.wait)
				want.AtLeast(t, "the first picture's PSNR", start.psnr(moving), 20)
				want.AtLeast(t, "pictures with a lattice missing", partial-before, 1)
				want.Equal(t, "those after a second", v.figures().FramesConcealed-partial, 0)
				want.Over(t, "the last picture's PSNR", shown[len(shown)-1].psnr(moving), start.psnr(moving)+2)
			}
			want.Equal(t, "freezes", v.figures().FreezeCount, 0)
			want.Equal(t, "another viewer's pictures with a lattice missing", first.figures().FramesConcealed, undisturbed)
			want.Equal(t, "the bytes of the normal stream", one.Stats().NormalBytes, 0)
		})
	}
}

func TestEachViewerOfLatticesGetsWhatSuitsItsLinkAndItsKind(t *testing.T) {
	needsSpeed(t)
	synctest.Test(t, func(t *testing.T) {
		channel := latticeChannel(t, 0, moving, sender.LatticeOptions{Shape: "2x2"})
		const fading = "rate=2M,delay=300ms,blackout=80ms/2s"
		split, plain := watch(t, channel, fading, sender.LatticeURI), watch(t, channel, fading)
		slow := watch(t, channel, "rate=500k,delay=20ms", sender.LatticeURI)
		time.Sleep(8 * time.Second)
		want.Equal(t, "the shape at a viewer that knows none", plain.figures().Lattice, "")
		want.AtLeast(t, "its time frozen", plain.figures().FreezeTime, time.Second)
		want.Equal(t, "that with lattices", split.figures().FreezeTime, 0)
		lately := slices.DeleteFunc(slow.seen(), func(s seen) bool { return time.Since(s.at) > 2*time.Second })
		want.AtLeast(t, "a slow viewer's pictures in 2 s", len(lately), 50)
		want.AtMost(t, "its playout delay", slow.figures().PlayoutDelay, 400*ms)
		want.Equal(t, "its limitation", slow.Stats().Video[0].QualityLimitationReason, "bandwidth")
	})
}
