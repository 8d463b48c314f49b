package forward_test

import (
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/rtp/forward"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

func watching(layer int) (*viewer, *camera) {
	v, c := newViewer(), newCamera(new(forward.Publisher), 'a')
	v.Select(c.Stream, layer)
	return v, c
}

func TestAChangeOfSourceWaitsForItsKeyFrame(t *testing.T) {
	v, a := watching(2)
	b := newCamera(new(forward.Publisher), 'b')
	v.play(10, true, a, b)
	v.Select(b.Stream, 2)
	v.play(2, false, a, b)
	want.True(t, "it waits", v.Waiting(v.now))
	v.play(3, true, b, a)
	cameras, _ := v.story()
	want.Equal(t, "the pictures", cameras, "AaaaaaaaaaaaBbb")
	want.True(t, "it waits no more", !v.Waiting(v.now))
}

func TestANewcomerBeginsAtAKeyFrameThatHasJustCome(t *testing.T) {
	for frames, wanted := range map[int]string{2: "Aaa", 10: ""} {
		v, c := watching(2)
		v.Select(nil, 0)
		v.play(frames, true, c)
		v.Select(c.Stream, 2)
		v.play(1, false, c)
		cameras, _ := v.story()
		want.Equal(t, "the pictures", cameras, wanted)
	}
}

func TestAKeyFrameWhoseStartIsResentIsNotMissed(t *testing.T) {
	v, c := watching(2)
	v.play(4, false, c)
	key := c.frame(true)
	v.deliver(c.Stream, false, key[1:]...)
	v.play(2, false, c)
	v.deliver(c.Stream, true, key[0])
	cameras, _ := v.story()
	want.Equal(t, "the pictures", cameras, "Aaa")
	want.Equal(t, "packets", len(v.got), 9)
}

func TestALayerIsTakenUpOnlyWhereItNeedsNoFrameThatWasLeftOut(t *testing.T) {
	v, c := watching(0)
	v.play(4, true, c)
	v.Select(c.Stream, 2)
	v.play(16, false, c)
	_, layers := v.story()
	want.Equal(t, "the layers", layers, "0"+"0"+"01"+"01"+"0212")
}

func TestALostPacketKeepsItsPlace(t *testing.T) {
	for layer, filled := range map[int]bool{2: true, 0: false} {
		v, c := watching(layer)
		v.play(1, true, c)
		upper := c.frame(false)
		v.deliver(c.Stream, false, upper[:2]...)
		v.play(3, false, c)
		want.Equal(t, "gaps until it is resent", v.gaps(), 1)
		v.deliver(c.Stream, true, upper[2])
		last := v.got[len(v.got)-1]
		want.Equal(t, "gaps after that", v.gaps(), 0)
		want.True(t, "it is marked late", last.Late)
		want.Equal(t, "whether it has its data", len(last.Payload) > 0, filled)
	}
}

func TestResendsAPacketAsItWasFirstSent(t *testing.T) {
	v, c := watching(1)
	v.play(12, true, c)
	sent := v.got
	v.got = nil
	for _, o := range sent {
		v.Resend(o.Sequence)
	}
	v.Resend(sent[0].Sequence - 1)
	v.Resend(sent[len(sent)-1].Sequence + 1)
	want.Len(t, "repeats", v.got, len(sent))
	for i, o := range v.got {
		want.Equal(t, "the timestamp", o.Timestamp, sent[i].Timestamp)
		want.Equal(t, "the payload", string(o.Payload), string(sent[i].Payload))
	}
	v.play(60, false, c)
	v.got = nil
	v.Resend(sent[0].Sequence)
	want.Len(t, "repeats of a packet from long ago", v.got, 0)
}

func TestANewSSRCBeginsAgainAtAKeyFrame(t *testing.T) {
	v, c := watching(2)
	v.play(2, true, c)
	c.header.SSRC, c.header.SequenceNumber = 7, 30_000
	v.play(2, false, c)
	v.play(2, true, c)
	cameras, _ := v.story()
	want.Equal(t, "the pictures", cameras, "AaAa")
	want.Equal(t, "gaps", v.gaps(), 0)
}

func TestAStillIsSpreadOutAndStampedForItsEnd(t *testing.T) {
	v, c := watching(2)
	v.play(1, true, c)
	v.Select(nil, 0)
	v.play(10, true, c)
	rate := bitrate.Of(c.Still().Size, 3*time.Second)
	v.BeginStill(v.now, c.Still(), rate)
	for sent := 4; sent <= 6; sent++ {
		v.Trickle(v.now, rate)
		want.Len(t, "packets", v.got, sent)
		v.play(26, false, c)
	}
	pictures := v.pictures()
	want.Equal(t, "the step in timestamps", pictures[1].timestamp-pictures[0].timestamp, 10*frameTicks+3*90000)
	v.Resend(v.got[3].Sequence)
	want.Len(t, "packets, with one that is older than the history", v.got, 7)
}

// Whatever is selected when, the viewer must see one stream with nothing missing.
func TestSwitchesDoNotShow(t *testing.T) {
	rapid.Check(t, func(rt *rapid.T) {
		v, publisher := newViewer(), new(forward.Publisher)
		cameras := []*camera{newCamera(publisher, 'a'), newCamera(publisher, 'b'), newCamera(new(forward.Publisher), 'c')}
		v.Select(cameras[0].Stream, 2)
		v.play(1, true, cameras...)
		for range 20 {
			var stream *forward.Stream
			if i := rapid.IntRange(-1, 2).Draw(rt, "camera"); i >= 0 {
				stream = cameras[i].Stream
			}
			v.Select(stream, rapid.IntRange(0, 2).Draw(rt, "layer"))
			v.play(rapid.IntRange(1, 12).Draw(rt, "frames"), rapid.Bool().Draw(rt, "key"), cameras...)
		}
		want.Equal(t, "gaps", v.gaps(), 0)
		all := v.pictures()
		for i, p := range all[1:] {
			before := all[i]
			want.Equal(t, "the step in picture IDs", (p.PictureID-before.PictureID)&0x7FFF, 1)
			want.Equal(t, "a step in TL0PICIDX", p.TL0PICIDX-before.TL0PICIDX == 1, p.TID == 0)
			want.Over(t, "the step in timestamps", int32(p.timestamp-before.timestamp), 0)
			want.True(t, "a camera begins with a key frame", p.camera == before.camera || p.sinceKey == 0)
		}
	})
}

func TestEveryGapIsFilledOnceThePublisherHasResent(t *testing.T) {
	rapid.Check(t, func(rt *rapid.T) {
		v, c := watching(2)
		v.play(1, true, c)
		for range 10 {
			v.Select(c.Stream, rapid.IntRange(0, 2).Draw(rt, "layer"))
			v.now += frameTime
			packets := append(c.frame(false), c.frame(false)...)
			from := rapid.IntRange(0, 6).Draw(rt, "first lost")
			to := rapid.IntRange(from, 6).Draw(rt, "end of loss")
			v.deliver(c.Stream, false, packets[:from]...)
			v.now += frameTime
			v.deliver(c.Stream, false, packets[to:]...)
			v.play(2, false, c)
			v.deliver(c.Stream, true, packets...)
		}
		want.Equal(t, "gaps", v.gaps(), 0)
		want.Equal(t, "packets that were sent twice", len(v.got)-len(v.inOrder()), 0)
		_, layers := v.story()
		want.AtLeast(t, "pictures", len(layers), 11)
	})
}
