package sender_test

import (
	"hash/crc32"
	"image"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pion/rtcp"

	"github.com/vtpeer/vtpeer/interceptor/recovery"
	"github.com/vtpeer/vtpeer/internal/testutil/calltest"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
	"github.com/vtpeer/vtpeer/internal/video/fidelity"
	"github.com/vtpeer/vtpeer/internal/video/picture"
	"github.com/vtpeer/vtpeer/receiver"
	"github.com/vtpeer/vtpeer/sender"
)

// numbered writes each frame's number, from a first, in eight blocks along the top.
func numbered(first int, draw func(int) *image.YCbCr) func(int) *image.YCbCr {
	var p *image.YCbCr
	return func(frame int) *image.YCbCr {
		p = picture.Copy(p, draw(frame))
		for y := range 16 {
			for x := range 320 {
				p.Y[y*p.YStride+x] = byte(40 + 160*((first+frame)>>(x/32)&1))
			}
		}
		return p
	}
}

// seen is a picture that a viewer was shown.
type seen struct {
	frame, width int
	sum          uint32
	at           time.Time
	picture      *image.YCbCr
}

type viewer struct {
	*line
	*sender.Viewer
	connected time.Time
	mu        sync.Mutex
	pictures  []seen
}

func broadcast(t *testing.T, first int, draw func(int) *image.YCbCr, options sender.ChannelOptions) *sender.Channel {
	channel, err := sender.NewChannel(paint(numbered(first, draw)), options)
	want.NoError(t, err)
	background(t, channel.Run)
	return channel
}

func watch(t *testing.T, channel *sender.Channel, link string, uris ...string) *viewer {
	v := &viewer{line: newLine(t, link, uris, recovery.WithBitrates(50e3, 1250e3, 1600e3))}
	v.sink = receiver.Sink{OnPicture: func(p *image.YCbCr, _ time.Time) {
		s := seen{width: p.Rect.Dx(), at: time.Now(), picture: picture.Copy(nil, p)}
		for bit := range 10 {
			s.frame |= int(p.Y[3*p.YStride+(32*bit+16)*s.width/320]>>7) << bit
		}
		s.sum = crc32.ChecksumIEEE(s.picture.Y)
		v.mu.Lock()
		defer v.mu.Unlock()
		v.pictures = append(v.pictures, s)
	}}
	var err error
	v.Viewer, err = v.AddViewer(channel)
	want.NoError(t, err)
	v.start(t)
	v.connected = time.Now()
	return v
}

func (v *viewer) seen() []seen {
	v.mu.Lock()
	defer v.mu.Unlock()
	return slices.Clone(v.pictures)
}

func (v *viewer) figures() receiver.VideoStats { return v.receiver.Stats().Video[0] }

// against returns the most dB by which a joiner's pictures fell short of
// another viewer's, and the frame from which the two were the same.
func (v *viewer) against(exact *viewer, draw func(int) *image.YCbCr) (worst float64, sameFrom int) {
	normal, original := map[int]seen{}, numbered(0, draw)
	for _, s := range exact.seen() {
		normal[s.frame] = s
	}
	for _, s := range v.seen() {
		if other, found := normal[s.frame]; found && s.sum != other.sum {
			sameFrom = s.frame + 1
			if s.width == other.width {
				source := original(s.frame)
				worst = max(worst, fidelity.Compare(source, other.picture)-fidelity.Compare(source, s.picture))
			}
		}
	}
	return worst, sameFrom
}

func TestTwentyJoinersStartAtOnceAndDisturbNobody(t *testing.T) {
	needsSpeed(t)
	synctest.Test(t, func(t *testing.T) {
		channel := broadcast(t, 0, moving, sender.ChannelOptions{KeyInterval: 5 * time.Second})
		first := watch(t, channel, "rate=5M,delay=10ms")
		var joiners []*viewer
		for range 20 {
			time.Sleep(130 * ms)
			joiners = append(joiners, watch(t, channel, "rate=5M,delay=10ms"))
		}
		synctest.Wait()
		want.Equal(t, "the first viewer's key frames", first.figures().KeyFramesDecoded, 1)
		want.Equal(t, "its freezes", first.figures().FreezeCount, 0)
		want.Equal(t, "viewers", channel.Stats().Viewers, 21)
		time.Sleep(time.Until(first.connected.Add(5500 * ms)))
		for _, v := range joiners {
			worst, sameFrom := v.against(first, moving)
			want.AtMost(t, "a joiner's wait", v.seen()[0].at.Sub(v.connected), 200*ms)
			want.Between(t, "its loss in dB", worst, 1, 10)
			want.Equal(t, "the frame from which it has none", sameFrom, first.seen()[0].frame+150)
			joins := v.Stats().Video[0].JoinPicturesSent
			want.Between(t, "its join pictures, with one for drift at most", joins, 1, 2)
			want.Equal(t, "its other key frames", v.figures().KeyFramesDecoded-joins, 1)
			want.Equal(t, "its requests for one", v.figures().PLICount, 0)
			v.wantSmooth(t)
		}
	})
}

func (v *viewer) wantSmooth(t *testing.T) {
	t.Helper()
	want.Equal(t, "freezes", v.figures().FreezeCount, 0)
	want.Equal(t, "packets lost", v.figures().PacketsLost, 0)
}

func TestASlowViewerGetsLessAndClimbsBackAndChangesNothingForOthers(t *testing.T) {
	needsSpeed(t)
	var sums [2][]uint32
	for run, links := range [][]string{nil, {"rate=200k/3M@9s,delay=25ms", "rate=100k,delay=25ms"}} {
		synctest.Test(t, func(t *testing.T) {
			channel := broadcast(t, 0, moving, sender.ChannelOptions{})
			fast := watch(t, channel, "rate=5M,delay=10ms")
			var slow []*viewer
			for _, link := range links {
				slow = append(slow, watch(t, channel, link))
			}
			time.Sleep(time.Until(fast.connected.Add(9 * time.Second)))
			for _, s := range fast.seen()[:260] {
				sums[run] = append(sums[run], s.sum)
			}
			for i, v := range slow {
				lately := slices.DeleteFunc(v.seen(), func(s seen) bool { return time.Since(s.at) > 3*time.Second })
				want.Between(t, "pictures in 3 s on "+links[i], len(lately), []int{40, 15}[i], []int{91, 60}[i])
				want.Equal(t, "their width", lately[0].width, 160)
				want.AtMost(t, "their playout delay", v.figures().PlayoutDelay, 300*ms)
			}
			if run == 1 {
				time.Sleep(5 * time.Second)
				want.Equal(t, "the width 5 s after the rise", slow[0].figures().FrameWidth, 320)
				want.Equal(t, "the fast viewer's freezes", fast.figures().FreezeCount, 0)
			}
		})
	}
	if !slices.Equal(sums[0], sums[1]) {
		t.Error("the fast viewer's pictures differ")
	}
}

func TestAPLIAndAChangeOfChannelAreServedByJoinPictures(t *testing.T) {
	needsSpeed(t)
	synctest.Test(t, func(t *testing.T) {
		one, two := broadcast(t, 0, moving, sender.ChannelOptions{}), broadcast(t, 512, moving, sender.ChannelOptions{})
		stays, other := watch(t, one, "delay=10ms"), watch(t, two, "delay=10ms")
		v := watch(t, one, "delay=10ms", sender.FastJoinURI)
		time.Sleep(time.Second)
		want.NoError(t, v.far.WriteRTCP([]rtcp.Packet{&rtcp.PictureLossIndication{MediaSSRC: v.figures().SSRC}}))
		time.Sleep(time.Second)
		v.Switch(two)
		switched := time.Now()
		time.Sleep(time.Second)

		shown := v.seen()
		change := slices.IndexFunc(shown, func(s seen) bool { return s.frame >= 512 })
		want.AtMost(t, "the time to change", shown[change].at.Sub(switched), 150*ms)
		want.AtLeast(t, "the last frame", shown[len(shown)-1].frame, 512)
		want.Equal(t, "join pictures", v.figures().JoinPicturesDecoded, 3)
		v.wantSmooth(t)
		_, stamps := v.stream(0).frames()
		rising := slices.IsSortedFunc(stamps, func(a, b uint32) int { return int(int32(a - b)) })
		want.Equal(t, "timestamps rise", rising, true)
		want.Equal(t, "key frames on the old channel", stays.figures().KeyFramesDecoded, 1)
		want.Equal(t, "key frames on the new one", other.figures().KeyFramesDecoded, 1)
		want.Equal(t, "viewers of the old one", one.Stats().Viewers, 1)
	})
}

// settling stops moving after a second, so that the stream sharpens and leaves a joiner behind.
func settling(frame int) *image.YCbCr { return moving(min(frame, 45)) }

func TestAJoinerThatDriftsIsRefreshed(t *testing.T) {
	needsSpeed(t)
	for name, inBand := range map[string]bool{"spliced": false, "in band": true} {
		inBubble(t, name, func(t *testing.T) {
			channel := broadcast(t, 0, settling, sender.ChannelOptions{Bitrate: 250e3, InBand: inBand})
			first := watch(t, channel, "delay=10ms", sender.FastJoinURI)
			time.Sleep(500 * ms)
			v := watch(t, channel, "delay=10ms", sender.FastJoinURI)
			time.Sleep(4 * time.Second)
			last := v.seen()[len(v.seen())-1]
			source := numbered(0, settling)(last.frame)
			want.AtLeast(t, "its PSNR at the end", fidelity.Compare(source, last.picture), 42)
			want.AtLeast(t, "refreshes", channel.Stats().Refreshes, 1)
			want.Equal(t, "its join pictures", v.figures().JoinPicturesDecoded, 1+channel.Stats().Refreshes)
			want.Equal(t, "the other's key frames", first.figures().KeyFramesDecoded, 1)
		})
	}
}

func TestInBandAReceiverPassesJoinPicturesOverUntilItNeedsOne(t *testing.T) {
	needsSpeed(t)
	synctest.Test(t, func(t *testing.T) {
		channel := broadcast(t, 0, moving, sender.ChannelOptions{InBand: true, JoinPeriod: 500 * ms})
		browser, clean := watch(t, channel, "delay=10ms"), watch(t, channel, "delay=10ms", sender.FastJoinURI)
		lossy := watch(t, channel, "delay=10ms,send.blackout=50ms/3s", sender.FastJoinURI)
		time.Sleep(4 * time.Second)
		want.Equal(t, "join pictures sent to a browser", browser.Stats().Video[0].JoinPicturesSent, 0)
		want.AtLeast(t, "those sent on a clean link", clean.Stats().Video[0].JoinPicturesSent, 7)
		want.Equal(t, "key frames decoded there", clean.figures().KeyFramesDecoded, 1)
		want.Equal(t, "frames dropped there", clean.figures().FramesDropped, 0)

		worst, _ := lossy.against(browser, moving)
		distinct := slices.CompactFunc(lossy.seen(), func(a, b seen) bool { return a.frame == b.frame })
		want.Equal(t, "join pictures decoded after a loss", lossy.figures().JoinPicturesDecoded, 2)
		want.AtMost(t, "the time frozen", lossy.figures().FreezeTime, 600*ms)
		want.AtMost(t, "the loss in dB", worst, 10)
		want.Equal(t, "distinct pictures", len(distinct), lossy.figures().FramesDecoded)
	})
}

func TestANewcomerSeesASourceThatHasGoneQuiet(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		channel, err := sender.NewChannel(&painted{draw: calltest.Slide, interval: time.Hour}, sender.ChannelOptions{})
		want.NoError(t, err)
		background(t, channel.Run)
		time.Sleep(time.Second)
		v := watch(t, channel, "delay=10ms")
		time.Sleep(300 * ms)
		want.AtLeast(t, "pictures", len(v.seen()), 1)
	})
}

func TestCoarseStartsAreCheaperAndStepUpSoftly(t *testing.T) {
	needsSpeed(t)
	joinBytes := map[string]int{}
	for name, c := range map[string]struct {
		options     sender.ChannelOptions
		width, soft int
	}{
		"plain":     {sender.ChannelOptions{}, 320, 12},
		"low-pass":  {sender.ChannelOptions{LowPass: true}, 320, 12},
		"low first": {sender.ChannelOptions{LowFirst: true}, 160, 12},
	} {
		inBubble(t, name, func(t *testing.T) {
			c.options.KeyInterval = 3 * time.Second
			channel := broadcast(t, 0, moving, c.options)
			first := watch(t, channel, "delay=10ms")
			v := watch(t, channel, "delay=10ms", sender.FastJoinURI)
			time.Sleep(4 * time.Second)
			joinBytes[name] = channel.Stats().JoinBytes
			_, sameFrom := v.against(first, moving)
			want.Equal(t, "the first width", v.seen()[0].width, c.width)
			want.Equal(t, "frames that differ after the key frame", sameFrom-(first.seen()[0].frame+90), c.soft)
			want.Equal(t, "freezes", v.figures().FreezeCount, 0)
		})
	}
	want.AtMost(t, "the bytes of a blurred join picture", joinBytes["low-pass"], joinBytes["plain"]*8/10)
	want.Equal(t, "those of one after the low stream", joinBytes["low first"], 0)
}

var bothURIs = []string{sender.FastJoinURI, sender.FastJoin2URI}

// psnr returns that of a picture of a channel that begins at frame 0 or 512.
func (s seen) psnr(draw func(int) *image.YCbCr) float64 {
	return fidelity.Compare(numbered(s.frame&512, draw)(s.frame&511), s.picture)
}

func TestInBandAReceiverIsSentBothStreamsAndTakesTheFirstKeyFrameOfEither(t *testing.T) {
	needsSpeed(t)
	synctest.Test(t, func(t *testing.T) {
		options := sender.ChannelOptions{InBand: true, JoinPeriod: 500 * ms, KeyInterval: 2 * time.Second}
		backwards := func(frame int) *image.YCbCr { return moving(200 - frame) }
		one, two := broadcast(t, 0, moving, options), broadcast(t, 512, backwards, options)
		first, _ := watch(t, one, "delay=10ms"), watch(t, two, "delay=10ms")
		time.Sleep(time.Until(first.connected.Add(550 * ms)))
		v := watch(t, one, "delay=10ms", bothURIs...)
		time.Sleep(time.Until(first.connected.Add(1250 * ms)))
		frames, _ := v.stream(0).frames()
		want.AtLeast(t, "frames sent before the first that could be shown", len(frames)-len(v.seen()), 6)
		want.Equal(t, "join pictures taken", v.figures().JoinPicturesDecoded, 1)

		// The next key frame of the other channel is a normal one, and then that of the first is a join picture.
		for i, next := range []*sender.Channel{two, one} {
			time.Sleep(time.Until(first.connected.Add(1800*ms + time.Duration(i)*500*ms)))
			v.Switch(next)
			time.Sleep(100 * ms)
			sent, shown := v.Stats().Video[0].FramesEncoded, len(v.seen())
			time.Sleep(70 * ms)
			want.Equal(t, "frames sent while it waits", v.Stats().Video[0].FramesEncoded-sent, 2)
			want.Equal(t, "those shown", len(v.seen())-shown, 0)
			time.Sleep(300 * ms)
			want.Equal(t, "the channel on show", v.seen()[len(v.seen())-1].frame&512, 512*(1-i))
			want.Equal(t, "join pictures taken by then", v.figures().JoinPicturesDecoded, 1+i)
		}
		for _, s := range v.seen() {
			draw := map[int]func(int) *image.YCbCr{0: moving, 512: backwards}[s.frame&512]
			want.AtLeast(t, "a picture's PSNR", s.psnr(draw), 30)
		}
	})
}

func TestSmallJoinPicturesAreScaledUpAndThenReplaced(t *testing.T) {
	needsSpeed(t)
	synctest.Test(t, func(t *testing.T) {
		channel := broadcast(t, 0, moving, sender.ChannelOptions{InBand: true, JoinPeriod: 500 * ms, Small: true})
		first := watch(t, channel, "delay=10ms", bothURIs...)
		time.Sleep(2 * time.Second)
		stream := channel.Stats()
		want.AtLeast(t, "periodic join pictures", stream.JoinPictures, 3)
		want.Under(t, "the bytes of one", stream.JoinBytes/stream.JoinPictures, stream.NormalBytes/stream.FramesEncoded/2)
		want.Equal(t, "key frames decoded by a viewer that needs none", first.figures().KeyFramesDecoded, 1)

		v := watch(t, channel, "delay=10ms", bothURIs...)
		time.Sleep(time.Second)
		old, browser := watch(t, channel, "delay=10ms", sender.FastJoinURI), watch(t, channel, "delay=10ms")
		time.Sleep(time.Second)
		want.Equal(t, "the first picture's width", v.seen()[0].width, 320)
		want.Between(t, "its PSNR", v.seen()[0].psnr(moving), 20, 34)
		want.AtLeast(t, "the PSNR ten frames later", v.seen()[10].psnr(moving), 35)
		want.Equal(t, "join pictures taken", v.figures().JoinPicturesDecoded, 2)
		for _, other := range []*viewer{old, browser} {
			want.AtMost(t, "the wait of a viewer that cannot scale up", other.seen()[0].at.Sub(other.connected), 200*ms)
			want.AtLeast(t, "its first PSNR", other.seen()[0].psnr(moving), 35)
			want.Equal(t, "its join pictures", other.Stats().Video[0].JoinPicturesSent, 1)
		}
	})
}

// steepestRise returns the most dB by which a picture was better than the one before it.
func (v *viewer) steepestRise(draw func(int) *image.YCbCr) (rise float64) {
	shown := v.seen()
	for i := 1; i < len(shown); i++ {
		rise = max(rise, shown[i].psnr(draw)-shown[i-1].psnr(draw))
	}
	return rise
}

func TestTheStepUpAfterAPlainJoinPictureIsSoftened(t *testing.T) {
	needsSpeed(t)
	synctest.Test(t, func(t *testing.T) {
		channel := broadcast(t, 0, moving, sender.ChannelOptions{KeyInterval: 1500 * ms})
		watch(t, channel, "delay=10ms")
		time.Sleep(time.Second)
		softened, unmarked := watch(t, channel, "delay=10ms", bothURIs...), watch(t, channel, "delay=10ms")
		time.Sleep(1200 * ms)
		want.AtMost(t, "the steepest rise in dB", softened.steepestRise(moving), unmarked.steepestRise(moving)/2)
	})
}
