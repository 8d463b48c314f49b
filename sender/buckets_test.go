package sender_test

import (
	"image"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pion/rtcp"

	"github.com/vtpeer/vtpeer/interceptor/recovery"
	"github.com/vtpeer/vtpeer/internal/budget/hrd"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
	"github.com/vtpeer/vtpeer/sender"
)

// wantContained holds every frame against the announcement in force.
func (s tapped) wantContained(t *testing.T) {
	t.Helper()
	frames, stamps := s.frames()
	end := len(frames)
	for _, a := range slices.Backward(s.announcements) {
		first := slices.Index(stamps, a.From)
		for _, b := range a.Buckets {
			rounding := float64(b.Rate) / 90000 // of a timestamp
			b.Size, b.Fullness = b.Size+rounding, b.Fullness+rounding
			if !b.Contains(frames[first:end]) {
				t.Errorf("%+v does not contain %v", b, frames[first:end])
			}
		}
		want.AtMost(t, "the time under one announcement", frames[end-1].At-frames[first].At, a.Length)
		end = first
	}
	want.Equal(t, "frames before the first announcement", end, 0)
	want.AtLeast(t, "announcements", len(s.announcements), 8)
}

// changing is a slide, then a moving picture from 2.5 to 5 s, then other slides.
func changing() func(frame int) *image.YCbCr {
	slide := slides(75)
	return func(frame int) *image.YCbCr {
		if frame/75 == 1 {
			return moving(frame)
		}
		return slide(frame)
	}
}

func TestFramesKeepWithinTheirBucketsAndTheTargetThroughChangesAndADrop(t *testing.T) {
	needsSpeed(t)
	for name, lookAheads := range map[string][]time.Duration{
		"alone": {0}, "with a look-ahead": {0, 100 * ms}, "without": {0, 0},
	} {
		inBubble(t, name, func(t *testing.T) {
			l := newLine(t, "rate=1.5M/300k@4s/1.5M@8s,delay=25ms,queue=250kB", nil)
			for i, lookAhead := range lookAheads {
				draw := moving
				if i == len(lookAheads)-1 {
					draw = changing()
				}
				want.NoError(t, l.AddVideoWith(paint(draw), sender.VideoOptions{LookAhead: lookAhead}))
			}
			stop := l.start(t)
			var allowed, sent float64
			for range 1000 {
				time.Sleep(10 * ms)
				allowed, sent = allowed+float64(l.rate.TargetBitrate())/8/100, 0
				for _, video := range l.Stats().Video {
					sent += float64(video.BytesSent)
				}
				// Beyond the target there is only what the buffers hold. Rate that was not used is not saved up.
				if sent > allowed+1.5e6/8*0.2 {
					t.Fatalf("sent %.0f bytes of %.0f", sent, allowed)
				}
				allowed = min(allowed, sent)
			}
			stop()
			want.AtLeast(t, "undershoots", l.rate.Stats().Recoveries, 1)
			for i := range lookAheads {
				l.stream(i).wantContained(t)
			}
		})
	}
}

func TestChannelsAndLatticesAnnounceBucketsThatHold(t *testing.T) {
	needsSpeed(t)
	for name, add := range map[string]func(*testing.T, *line) error{
		"a channel": func(t *testing.T, l *line) error {
			channel, err := sender.NewChannel(paint(moving), sender.ChannelOptions{Bitrate: 300e3, KeyInterval: time.Second})
			want.NoError(t, err)
			background(t, channel.Run)
			_, err = l.AddViewer(channel)
			return err
		},
		"lattices": func(_ *testing.T, l *line) error {
			return l.AddVideoWith(paint(moving), sender.VideoOptions{Lattice: sender.LatticeOptions{Shape: "2x2"}})
		},
	} {
		inBubble(t, name, func(t *testing.T) {
			l := newLine(t, "rate=600k,delay=5ms", []string{sender.LatticeURI, sender.FastJoinURI})
			want.NoError(t, add(t, l))
			stop := l.start(t)
			time.Sleep(7500 * ms)
			got := l.receiver.Stats().Video[0]
			stop()
			l.stream(0).wantContained(t)
			want.Equal(t, "announcements ignored", got.BucketsIgnored, 0)
			want.Between(t, "the playout floor", got.PlayoutFloor, 10*ms, 200*ms)
		})
	}
}

func TestLiveBucketsGrowWithASlideAndShrinkAfterIt(t *testing.T) {
	needsSpeed(t)
	synctest.Test(t, func(t *testing.T) {
		l := newLine(t, "rate=20M,delay=5ms", nil, recovery.WithBitrates(1e5, 3e6, 3e6))
		want.NoError(t, l.AddVideo(paint(slides(150))))
		l.start(t)
		time.Sleep(4900 * ms)
		calm := l.receiver.Stats().Video[0]
		time.Sleep(300 * ms)
		busy := l.receiver.Stats().Video[0]
		want.AtLeast(t, "the buffer for a new slide", busy.BufferSize, 4*calm.BufferSize)
		want.AtLeast(t, "its least rate", busy.LeastBitrate, 4*calm.LeastBitrate)
		time.Sleep(4 * time.Second)
		want.AtMost(t, "the buffer afterwards", l.receiver.Stats().Video[0].BufferSize, busy.BufferSize/4)
	})
}

func TestBucketsHoldFromTheirFrameAndAreExtrapolatedOnASlowerLink(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := newLine(t, "rate=1M,delay=5ms", nil, recovery.WithBitrates(1e5, 3e5, 3e5))
		want.NoError(t, l.AddFiller())
		l.start(t)
		time.Sleep(1150 * ms)
		_, stamps := l.stream(0).frames()
		const ticksInMillisecond = 90
		coming := hrd.Announcement{From: stamps[len(stamps)-1] + 300*ticksInMillisecond, Set: hrd.Set{
			Buckets: []hrd.Bucket{{Rate: 2e6, Size: 50e3}, {Rate: 3e6, Size: 40e3}}, Length: time.Second,
		}}
		want.NoError(t, l.near.WriteRTCP([]rtcp.Packet{coming.Packet(l.Stats().Video[0].SSRC)}))
		time.Sleep(200 * ms)
		want.AtMost(t, "the floor before that frame", l.receiver.Stats().Video[0].PlayoutFloor, 20*ms)
		time.Sleep(200 * ms)
		// The link lacks over 1 Mbit/s for the 110 ms that a sender takes to notice, on top of the bucket's 50 kbit.
		want.Between(t, "the floor from it on", l.receiver.Stats().Video[0].PlayoutFloor, 160*ms, 200*ms)
	})
}

func TestBucketsThatMakeNoSenseAreCountedAndChangeNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := newLine(t, "rate=5M,delay=5ms", nil, recovery.WithBitrates(1e5, 3e5, 3e5))
		want.NoError(t, l.AddFiller())
		l.start(t)
		time.Sleep(1100 * ms)
		for _, buckets := range [][]hrd.Bucket{
			{{Rate: 1e3, Size: 4e9}, {Rate: 2e3, Size: 4e9}}, {{Rate: 2e6, Size: 2e6}, {Rate: 1e6, Size: 2e6}},
		} {
			absurd := hrd.Announcement{Set: hrd.Set{Buckets: buckets, Length: time.Minute}}
			want.NoError(t, l.near.WriteRTCP([]rtcp.Packet{absurd.Packet(l.Stats().Video[0].SSRC)}))
		}
		time.Sleep(500 * ms)
		got := l.receiver.Stats().Video[0]
		want.Equal(t, "announcements ignored", got.BucketsIgnored, 2)
		want.AtLeast(t, "announcements taken", got.BucketsReceived, 1)
		want.AtMost(t, "the playout floor", got.PlayoutFloor, 20*ms)
		want.AtMost(t, "the playout delay", got.PlayoutDelay, 50*ms)
	})
}
