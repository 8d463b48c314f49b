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
	"github.com/vtpeer/vtpeer/internal/video/fidelity"
	"github.com/vtpeer/vtpeer/internal/video/picture"
	"github.com/vtpeer/vtpeer/receiver"
	"github.com/vtpeer/vtpeer/sender"
)

// numbered writes each frame's number, from a first, in eight blocks along the top.
func numbered(first int, draw func(int) *image.YCbCr) func(int) *image.YCbCr {
	return func(frame int) *image.YCbCr {
		p := draw(frame)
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
	check(t, err)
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
	check(t, err)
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

// against returns the most dB by which a joiner's pictures fell short of another viewer's, and the frame from which the two were the same.
func (v *viewer) against(exact *viewer, draw func(int) *image.YCbCr) (worst float64, sameFrom int) {
	normal := map[int]seen{}
	for _, s := range exact.seen() {
		normal[s.frame] = s
	}
	for _, s := range v.seen() {
		if other, found := normal[s.frame]; found && s.sum != other.sum {
			if sameFrom = s.frame + 1; s.width == other.width {
				source := numbered(0, draw)(s.frame)
				worst = max(worst, fidelity.Compare(source, other.picture)-fidelity.Compare(source, s.picture))
			}
		}
	}
	return worst, sameFrom
}

func TestTwentyJoinersStartAtOnceAndDisturbNobody(t *testing.T) {
	needsSpeed(t)
	synctest.Test(t, func(t *testing.T) {
		channel := broadcast(t, 0, calltest.Camera(), sender.ChannelOptions{KeyInterval: 5 * time.Second})
		first := watch(t, channel, "rate=5M,delay=10ms")
		var joiners []*viewer
		for range 20 {
			time.Sleep(130 * ms)
			joiners = append(joiners, watch(t, channel, "rate=5M,delay=10ms"))
		}
		synctest.Wait()
		if got := first.figures(); got.KeyFramesDecoded != 1 || got.FreezeCount > 0 || channel.Stats().Viewers != 21 {
			t.Errorf("the first viewer got %+v", got)
		}
		time.Sleep(time.Until(first.connected.Add(5500 * ms)))
		for i, v := range joiners {
			worst, sameFrom := v.against(first, calltest.Camera())
			wait, got := v.seen()[0].at.Sub(v.connected), v.figures()
			if wait > 200*ms || worst > 10 || worst < 1 || sameFrom != first.seen()[0].frame+150 || got.KeyFramesDecoded != 2 || got.FreezeCount+got.PacketsLost+got.PLICount > 0 {
				t.Errorf("joiner %d began after %v, was up to %.1f dB short until frame %d, and got %+v", i, wait, worst, sameFrom, got)
			}
		}
	})
}

func TestASlowViewerGetsLessAndClimbsBackAndChangesNothingForOthers(t *testing.T) {
	needsSpeed(t)
	var sums [2][]uint32
	for run, links := range [][]string{nil, {"rate=200k/3M@9s,delay=25ms", "rate=100k,delay=25ms"}} {
		synctest.Test(t, func(t *testing.T) {
			channel := broadcast(t, 0, calltest.Camera(), sender.ChannelOptions{})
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
				t.Logf("%s: %d pictures in 3 s, %+v", links[i], len(lately), v.figures())
				if len(lately) < []int{40, 15}[i] || len(lately) > []int{91, 60}[i] || lately[0].width != 160 || v.figures().PlayoutDelay > 300*ms {
					t.Errorf("%s: %d pictures in 3 s, %+v", links[i], len(lately), v.figures())
				}
			}
			if run == 1 {
				time.Sleep(5 * time.Second)
				if got := slow[0].figures(); got.FrameWidth != 320 || fast.figures().FreezeCount > 0 {
					t.Errorf("5 s after the rise: %+v", got)
				}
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
		one, two := broadcast(t, 0, calltest.Camera(), sender.ChannelOptions{}), broadcast(t, 512, calltest.Camera(), sender.ChannelOptions{})
		stays, other, v := watch(t, one, "delay=10ms"), watch(t, two, "delay=10ms"), watch(t, one, "delay=10ms", sender.FastJoinURI)
		time.Sleep(time.Second)
		check(t, v.far.WriteRTCP([]rtcp.Packet{&rtcp.PictureLossIndication{MediaSSRC: v.figures().SSRC}}))
		time.Sleep(time.Second)
		v.Switch(two)
		switched := time.Now()
		time.Sleep(time.Second)
		shown := v.seen()
		change := slices.IndexFunc(shown, func(s seen) bool { return s.frame >= 512 })
		if got := v.figures(); got.JoinPicturesDecoded != 3 || got.FreezeCount+got.PacketsLost > 0 || shown[change].at.Sub(switched) > 150*ms || shown[len(shown)-1].frame < 512 {
			t.Errorf("the change took %v: %+v", shown[change].at.Sub(switched), got)
		}
		if stays.figures().KeyFramesDecoded != 1 || other.figures().KeyFramesDecoded != 1 || one.Stats().Viewers != 1 || !slices.IsSortedFunc(v.stream(0).stamps, func(a, b uint32) int { return int(int32(a - b)) }) {
			t.Errorf("the others got %+v and %+v", stays.figures(), other.figures())
		}
	})
}

// settling stops moving after a second, so that the stream sharpens and leaves a joiner behind.
func settling() func(int) *image.YCbCr {
	camera := calltest.Camera()
	return func(frame int) *image.YCbCr { return camera(min(frame, 45)) }
}

func TestAJoinerThatDriftsIsRefreshedSplicedOrInBand(t *testing.T) {
	needsSpeed(t)
	for _, inBand := range []bool{false, true} {
		synctest.Test(t, func(t *testing.T) {
			channel := broadcast(t, 0, settling(), sender.ChannelOptions{Bitrate: 250e3, InBand: inBand})
			first := watch(t, channel, "delay=10ms", sender.FastJoinURI)
			time.Sleep(500 * ms)
			v := watch(t, channel, "delay=10ms", sender.FastJoinURI)
			time.Sleep(4 * time.Second)
			last := v.seen()[len(v.seen())-1]
			psnr := fidelity.Compare(numbered(0, settling())(last.frame), last.picture)
			if channel.Stats().Refreshes == 0 || v.figures().JoinPicturesDecoded != 1+channel.Stats().Refreshes || psnr < 42 || first.figures().KeyFramesDecoded != 1 {
				t.Errorf("in band %v: %.1f dB, %+v, %+v", inBand, psnr, channel.Stats(), v.figures())
			}
		})
	}
}

func TestInBandAReceiverPassesJoinPicturesOverUntilItNeedsOne(t *testing.T) {
	needsSpeed(t)
	synctest.Test(t, func(t *testing.T) {
		channel := broadcast(t, 0, calltest.Camera(), sender.ChannelOptions{InBand: true, JoinPeriod: 500 * ms})
		browser, clean := watch(t, channel, "delay=10ms"), watch(t, channel, "delay=10ms", sender.FastJoinURI)
		lossy := watch(t, channel, "delay=10ms,send.blackout=50ms/3s", sender.FastJoinURI)
		time.Sleep(4 * time.Second)
		if sent, got := clean.Stats().Video[0], clean.figures(); sent.JoinPicturesSent < 7 || got.KeyFramesDecoded != 1 || got.FramesDropped > 0 || browser.Stats().Video[0].JoinPicturesSent > 0 {
			t.Errorf("sent %+v, got %+v", sent, got)
		}
		worst, _ := lossy.against(browser, calltest.Camera())
		shown := lossy.seen()
		if got := lossy.figures(); got.JoinPicturesDecoded != 2 || got.FreezeTime > 600*ms || worst > 10 || len(slices.CompactFunc(shown, func(a, b seen) bool { return a.frame == b.frame })) != got.FramesDecoded {
			t.Errorf("with a loss: up to %.1f dB short, and %+v", worst, got)
		}
	})
}

func TestANewcomerSeesASourceThatHasGoneQuiet(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		channel, err := sender.NewChannel(&painted{draw: calltest.Slide, interval: time.Hour}, sender.ChannelOptions{})
		check(t, err)
		background(t, channel.Run)
		time.Sleep(time.Second)
		v := watch(t, channel, "delay=10ms")
		if time.Sleep(300 * ms); len(v.seen()) == 0 {
			t.Error("it saw nothing")
		}
	})
}

func TestCoarseStartsAreCheaperAndStepUpSoftly(t *testing.T) {
	needsSpeed(t)
	joinBytes := map[string]int{}
	for name, options := range map[string]sender.ChannelOptions{"plain": {}, "low-pass": {LowPass: true}, "low first": {LowFirst: true}} {
		synctest.Test(t, func(t *testing.T) {
			options.KeyInterval = 3 * time.Second
			channel := broadcast(t, 0, calltest.Camera(), options)
			first := watch(t, channel, "delay=10ms")
			v := watch(t, channel, "delay=10ms", sender.FastJoinURI)
			time.Sleep(4 * time.Second)
			joinBytes[name] = channel.Stats().JoinBytes
			key, soft := first.seen()[0].frame+90, map[string]int{"low-pass": 12, "low first": 12}[name]
			if _, sameFrom := v.against(first, calltest.Camera()); sameFrom != key+soft || (v.seen()[0].width == 160) != options.LowFirst || v.figures().FreezeCount > 0 {
				t.Errorf("%s: the key frame was %d, and pictures were the same from %d: %+v", name, key, sameFrom, v.figures())
			}
		})
	}
	if joinBytes["low-pass"] > joinBytes["plain"]*8/10 || joinBytes["low first"] > 0 {
		t.Errorf("join pictures took %v", joinBytes)
	}
}
