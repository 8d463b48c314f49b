package sender_test

import (
	"context"
	"image"
	"math"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pion/interceptor"
	"github.com/pion/rtcp"
	"github.com/pion/rtp"
	"github.com/pion/rtp/codecs"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/interceptor/recovery"
	"github.com/vtpeer/vtpeer/interceptor/tmmbr"
	"github.com/vtpeer/vtpeer/internal/budget/hrd"
	"github.com/vtpeer/vtpeer/internal/emulate/netem"
	"github.com/vtpeer/vtpeer/internal/rtp/rtptime"
	"github.com/vtpeer/vtpeer/internal/testutil/calltest"
	"github.com/vtpeer/vtpeer/internal/testutil/vnettest"
	"github.com/vtpeer/vtpeer/internal/video/fidelity"
	"github.com/vtpeer/vtpeer/internal/video/picture"
	"github.com/vtpeer/vtpeer/receiver"
	"github.com/vtpeer/vtpeer/sender"
)

const ms = time.Millisecond

// painted is a source of one picture each interval.
type painted struct {
	draw     func(frame int) *image.YCbCr
	interval time.Duration
	frame    int
}

func paint(draw func(frame int) *image.YCbCr) *painted {
	return &painted{draw: draw, interval: time.Second / 30}
}

func (p *painted) ReadPicture(ctx context.Context) (*image.YCbCr, time.Time, error) {
	if p.frame++; p.frame > 1 {
		select {
		case <-time.After(p.interval):
		case <-ctx.Done():
		}
	}
	return p.draw(p.frame - 1), time.Now(), ctx.Err()
}

// tap keeps what a Sender writes, by stream.
type tap struct {
	interceptor.NoOp
	mu      sync.Mutex
	streams map[uint32]*tapped
}

type tapped struct {
	stamps        []uint32
	frames        []hrd.Frame
	announcements []hrd.Announcement
}

func (t *tap) NewInterceptor(string) (interceptor.Interceptor, error) { return t, nil }

func (t *tap) BindLocalStream(info *interceptor.StreamInfo, next interceptor.RTPWriter) interceptor.RTPWriter {
	t.mu.Lock()
	defer t.mu.Unlock()
	s := &tapped{}
	t.streams[info.SSRC] = s
	return interceptor.RTPWriterFunc(func(header *rtp.Header, payload []byte, attributes interceptor.Attributes) (int, error) {
		if !slices.Contains(s.stamps, header.Timestamp) {
			s.stamps = append(s.stamps, header.Timestamp)
			s.frames = append(s.frames, hrd.Frame{At: rtptime.MediaTime(int64(header.Timestamp-s.stamps[0]), 90000)})
		}
		data, _ := new(codecs.VP8Packet).Unmarshal(payload)
		s.frames[len(s.frames)-1].Bits += 8 * int64(len(data))
		return next.Write(header, payload, attributes)
	})
}

func (t *tap) BindRTCPWriter(next interceptor.RTCPWriter) interceptor.RTCPWriter {
	return interceptor.RTCPWriterFunc(func(packets []rtcp.Packet, attributes interceptor.Attributes) (int, error) {
		t.mu.Lock()
		for ssrc, s := range t.streams {
			if a, err := hrd.Announced(packets[0], ssrc); err == nil {
				s.announcements = append(s.announcements, a)
			}
		}
		t.mu.Unlock()
		return next.Write(packets, attributes)
	})
}

// line is a Sender and a Receiver with their interceptors, across a link.
type line struct {
	*sender.Sender
	rate      *recovery.Interceptor
	near, far *webrtc.PeerConnection
	receiver  *receiver.Receiver
	tap       *tap
	sink      receiver.Sink
}

func newLine(t *testing.T, link string, uris []string, options ...recovery.Option) *line {
	l := &line{tap: &tap{streams: map[uint32]*tapped{}}}
	var limits *tmmbr.Interceptor
	setUp := func(last ...interceptor.Factory) []func(*webrtc.API) {
		engine, registry := &webrtc.MediaEngine{}, &interceptor.Registry{}
		check(t, engine.RegisterCodec(webrtc.RTPCodecParameters{PayloadType: 96, RTPCodecCapability: webrtc.RTPCodecCapability{MimeType: webrtc.MimeTypeVP8, ClockRate: 90000}}, webrtc.RTPCodecTypeVideo))
		for _, uri := range uris {
			check(t, engine.RegisterHeaderExtension(webrtc.RTPHeaderExtensionCapability{URI: uri}, webrtc.RTPCodecTypeVideo))
		}
		sending, receiving, err := recovery.Configure(engine, registry, nil, options...)
		check(t, err)
		if last != nil {
			sending.OnNewPeerConnection(func(_ string, i *recovery.Interceptor) { l.rate = i })
			registry.Add(last[0])
		} else {
			receiving.OnNewPeerConnection(func(_ string, i *tmmbr.Interceptor) { limits = i })
		}
		return []func(*webrtc.API){webrtc.WithMediaEngine(engine), webrtc.WithInterceptorRegistry(registry)}
	}
	near, far := vnettest.Hosts(t)
	network := netem.NewNetwork(near, *calltest.Link(t, link), 1)
	t.Cleanup(network.Close)
	l.near, l.far = vnettest.NewPeerConnection(t, network, setUp(l.tap)...), vnettest.NewPeerConnection(t, far, setUp()...)
	l.Sender, l.receiver = sender.New(l.near, l.rate), receiver.New(l.far, limits)
	l.far.OnTrack(func(track *webrtc.TrackRemote, from *webrtc.RTPReceiver) { _ = l.receiver.Play(track, from, l.sink) })
	return l
}

// start connects, and sends until the test ends or stop is called.
func (l *line) start(t *testing.T) (stop func()) {
	vnettest.Connect(t, l.near, l.far)
	return background(t, l.Run)
}

func background(t *testing.T, run func(context.Context) error) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() {
		if err := run(ctx); err != nil {
			t.Error(err)
		}
	})
	stop = func() {
		cancel()
		running.Wait()
	}
	t.Cleanup(stop)
	return stop
}

func (l *line) stream(track int) *tapped { return l.tap.streams[l.Stats().Video[track].SSRC] }

// wantContained holds every frame against the announcement in force.
func (s *tapped) wantContained(t *testing.T) {
	t.Helper()
	end := len(s.frames)
	for _, a := range slices.Backward(s.announcements) {
		first := slices.Index(s.stamps, a.From)
		for _, b := range a.Buckets {
			b.Size += float64(b.Rate) / 90000 // timestamps are rounded
			if b.Fullness += float64(b.Rate) / 90000; !b.Contains(s.frames[first:end]) || s.frames[end-1].At-s.frames[first].At > a.Length {
				t.Errorf("%+v does not contain %v", b, s.frames[first:end])
			}
		}
		end = first
	}
	if end > 0 || len(s.announcements) < 8 {
		t.Errorf("%d frames came before the first of %d announcements", end, len(s.announcements))
	}
}

// changing is a slide, then a moving picture, then other slides.
func changing() func(frame int) *image.YCbCr {
	camera := calltest.Camera()
	return func(frame int) *image.YCbCr {
		if frame/75 == 1 {
			return camera(frame)
		}
		return calltest.Slide(frame / 75)
	}
}

func needsSpeed(t *testing.T) {
	if testing.Short() {
		t.Skip("slow under the race detector")
	}
}

func TestFramesKeepWithinTheirBucketsAndTheTargetThroughChangesAndADrop(t *testing.T) {
	needsSpeed(t)
	for name, lookAheads := range map[string][]time.Duration{"alone": {0}, "with a look-ahead": {0, 100 * ms}, "without": {0, 0}} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				l := newLine(t, "rate=1.5M/300k@6s/1.5M@9s,delay=25ms,queue=250kB", nil)
				for i, lookAhead := range lookAheads {
					draw := calltest.Camera()
					if i == len(lookAheads)-1 {
						draw = changing()
					}
					check(t, l.AddVideoWith(paint(draw), sender.VideoOptions{LookAhead: lookAhead}))
				}
				stop := l.start(t)
				var allowed, sent float64
				for range 1100 {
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
				if stop(); l.rate.Stats().Recoveries == 0 {
					t.Error("there was no undershoot")
				}
				for i := range lookAheads {
					l.stream(i).wantContained(t)
				}
			})
		})
	}
}

func TestAClipBesideAStillSlideGetsMostOfTheRateAndTwoDecibelsMore(t *testing.T) {
	needsSpeed(t)
	// The squared errors of the pictures measured so far, which are every tenth.
	errors := func(s sender.TrackStats) (sum, count float64) {
		count = float64(s.FramesEncoded / fidelity.Every)
		return count * math.Pow(10, -s.PSNR/10), count
	}
	beside := func(other func(int) *image.YCbCr) (share, psnr float64) {
		synctest.Test(t, func(t *testing.T) {
			l := newLine(t, "rate=1M,delay=25ms", nil)
			check(t, l.AddVideo(paint(calltest.Camera())))
			check(t, l.AddVideoWith(paint(other), sender.VideoOptions{LookAhead: 100 * ms}))
			l.start(t)
			time.Sleep(3010 * ms) // a few coarse pictures at the start would outweigh the rest
			early, earlyCount := errors(l.Stats().Video[0])
			time.Sleep(6 * time.Second)
			sent := l.Stats().Video
			all, count := errors(sent[0])
			share, psnr = float64(sent[0].BytesSent)/float64(sent[0].BytesSent+sent[1].BytesSent), -10*math.Log10((all-early)/(count-earlyCount))
		})
		return share, psnr
	}
	slide := calltest.Slide(0)
	half, even := beside(calltest.Camera())
	share, psnr := beside(func(int) *image.YCbCr { return slide })
	if t.Logf("%.3f of the bytes gave %.2f dB, and %.3f gave %.2f dB", share, psnr, half, even); math.Abs(half-0.5) > 0.03 || share < 0.85 || psnr < even+2 {
		t.Fail()
	}
}

// fixed allows one rate, and knows nothing of weights.
type fixed int

func (f fixed) TargetBitrate() int      { return int(f) }
func (f fixed) FrameBitrate(uint32) int { return int(f) }

func TestASlideDropsBelowTheFloorAndItsBufferIsWholeForTheNext(t *testing.T) {
	needsSpeed(t)
	for name, c := range map[string]struct {
		total          fixed
		lookAhead      time.Duration
		ramp           int
		waits, stuffed bool
	}{
		"with a look-ahead": {2e6, 100 * ms, 550e3, false, true},
		"stretched":         {800e3, 40 * ms, 500e3, true, true},
		"without":           {2e6, 0, 550e3, false, false},
	} {
		synctest.Test(t, func(t *testing.T) {
			l := newLine(t, "delay=5ms", nil)
			l.Sender = sender.New(l.near, c.total)
			check(t, l.AddVideo(paint(calltest.Camera())))
			check(t, l.AddVideoWith(paint(func(frame int) *image.YCbCr { return calltest.Slide(frame / 90) }), sender.VideoOptions{Priority: 1, LookAhead: c.lookAhead}))
			stop := l.start(t)
			time.Sleep(2950 * ms)
			still, most := l.Stats().Video[1].TargetBitrate, 0
			for range 20 {
				time.Sleep(10 * ms)
				stats := l.Stats().Video
				most = max(most, stats[1].TargetBitrate)
			}
			time.Sleep(200 * ms)
			stop()

			frames := l.stream(1).frames
			change := slices.IndexFunc(frames, func(f hrd.Frame) bool { return f.At > 2900*ms && f.Bits > 5000 })
			stuffed := slices.ContainsFunc(frames[:change], func(f hrd.Frame) bool { return f.At > 600*ms && f.Bits > 35_000 })
			waited := frames[change].At-frames[change-1].At > 40*ms
			t.Logf("%s: still at %d, up to %d, then %v", name, still, most, frames[change-1:change+4])
			if still != 50_000 || most < c.ramp-1000 || stuffed != c.stuffed || c.lookAhead > 0 && (waited != c.waits || frames[change].Bits < 15_000) {
				t.Errorf("%s: stuffed %v, waited %v", name, stuffed, waited)
			}
		})
	}
}

func TestAKeyFrameLiftsASlideAndDoesNotShrinkIt(t *testing.T) {
	needsSpeed(t)
	synctest.Test(t, func(t *testing.T) {
		l := newLine(t, "rate=1M,delay=5ms", nil)
		var scaler picture.Scaler
		slide := picture.Copy(nil, scaler.Scale(calltest.Slide(1), image.Pt(640, 480)))
		check(t, l.AddVideo(paint(calltest.Camera())))
		check(t, l.AddVideoWith(paint(func(int) *image.YCbCr { return slide }), sender.VideoOptions{LookAhead: 100 * ms}))
		l.start(t)
		time.Sleep(4 * time.Second)
		check(t, l.far.WriteRTCP([]rtcp.Packet{&rtcp.PictureLossIndication{MediaSSRC: l.Stats().Video[1].SSRC}}))
		time.Sleep(300 * ms)
		lifted := l.Stats().Video[1].TargetBitrate
		time.Sleep(6 * time.Second)
		if sent := l.Stats().Video[1]; lifted < 250e3 || sent.TargetBitrate > 60e3 || sent.KeyFramesEncoded != 2 || sent.FrameWidth != 640 {
			t.Errorf("lifted to %d, and then %+v", lifted, sent)
		}
	})
}

func TestASlideGivesUpItsFloorInLatticeModeAndFromASlowSource(t *testing.T) {
	needsSpeed(t)
	for name, c := range map[string]struct {
		options  sender.VideoOptions
		interval time.Duration
	}{
		"lattices": {sender.VideoOptions{Lattice: sender.LatticeOptions{Shape: "2x2"}}, time.Second / 30},
		"slow":     {sender.VideoOptions{}, 300 * ms},
	} {
		synctest.Test(t, func(t *testing.T) {
			l, began := newLine(t, "rate=1M,delay=5ms", []string{sender.LatticeURI}), time.Now()
			slides := []*image.YCbCr{calltest.Slide(0), calltest.Slide(1)}
			check(t, l.AddVideo(paint(calltest.Camera())))
			check(t, l.AddVideoWith(&painted{draw: func(int) *image.YCbCr { return slides[time.Since(began)/(6*time.Second)%2] }, interval: c.interval}, c.options))
			l.start(t)
			time.Sleep(11 * time.Second)
			if sent := l.Stats().Video[1]; sent.TargetBitrate > 60e3 || sent.FrameWidth != 320 {
				t.Errorf("%s: 5 s after a new slide, %+v", name, sent)
			}
		})
	}
}

// uneven gives each stream a rate of its own.
type uneven map[uint32]int

func (uneven) TargetBitrate() int             { return 0 }
func (u uneven) FrameBitrate(ssrc uint32) int { return u[ssrc] }

func TestAnotherKindOfControllerSharesInItsOwnWayAndASlowSourceUsesItsRate(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l, rates := newLine(t, "delay=5ms", nil), uneven{}
		l.Sender = sender.New(l.near, rates)
		check(t, l.AddFiller())
		check(t, l.AddVideo(&painted{draw: calltest.Camera(), interval: 500 * ms}))
		rates[l.Stats().Video[0].SSRC], rates[l.Stats().Video[1].SSRC] = 2e6, 60e3
		l.start(t)
		time.Sleep(20 * time.Second)
		before := l.Stats().Video
		time.Sleep(10 * time.Second)
		for i, after := range l.Stats().Video {
			if share := float64(after.BytesSent-before[i].BytesSent) * 8 / 10 / float64(rates[after.SSRC]); share < 0.7 || share > 1.1 {
				t.Errorf("track %d sent %.2f of its rate", i, share)
			}
		}
	})
}

func TestAScreenThatGivesOnePictureStillSharpens(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := newLine(t, "rate=300k,delay=5ms", nil)
		check(t, l.AddVideoWith(&painted{draw: calltest.Slide, interval: time.Hour}, sender.VideoOptions{LookAhead: 100 * ms}))
		l.start(t)
		time.Sleep(3 * time.Second)
		if got := l.receiver.Stats().Video[0]; got.FramesDecoded < 22 || got.FreezeCount > 0 {
			t.Errorf("received %+v", got)
		}
	})
}

func TestBucketsThatMakeNoSenseAreCountedAndChangeNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := newLine(t, "rate=5M,delay=5ms", nil, recovery.WithBitrates(1e5, 3e5, 3e5))
		check(t, l.AddFiller())
		l.start(t)
		time.Sleep(1100 * ms)
		for _, buckets := range [][]hrd.Bucket{{{Rate: 1e3, Size: 4e9}, {Rate: 2e3, Size: 4e9}}, {{Rate: 2e6, Size: 2e6}, {Rate: 1e6, Size: 2e6}}} {
			check(t, l.near.WriteRTCP([]rtcp.Packet{hrd.Announcement{Set: hrd.Set{Buckets: buckets, Length: time.Minute}}.Packet(l.Stats().Video[0].SSRC)}))
		}
		time.Sleep(500 * ms)
		if got := l.receiver.Stats().Video[0]; got.BucketsIgnored != 2 || got.BucketsReceived == 0 || got.PlayoutFloor > 20*ms || got.PlayoutDelay > 50*ms {
			t.Errorf("received %+v", got)
		}
		for _, options := range []sender.VideoOptions{{Priority: -1}, {LookAhead: time.Minute}} {
			if l.AddVideoWith(nil, options) == nil {
				t.Errorf("%+v was taken", options)
			}
		}
	})
}
