package recovery_test

import (
	"bytes"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pion/interceptor"
	"github.com/pion/interceptor/pkg/cc"
	"github.com/pion/logging"
	"github.com/pion/transport/v5"
	"github.com/pion/webrtc/v4"
	"github.com/pion/webrtc/v4/pkg/media"

	"github.com/vtpeer/vtpeer/interceptor/recovery"
	"github.com/vtpeer/vtpeer/internal/emulate/netem"
	"github.com/vtpeer/vtpeer/internal/rtp/wire"
	"github.com/vtpeer/vtpeer/internal/testutil/vnettest"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

// app is a Pion application that knows only of a target for each connection.
type app struct {
	*testing.T
	engine   webrtc.MediaEngine
	registry interceptor.Registry
	targets  sync.Map
	// deaf is set if it reads no RTCP.
	deaf bool
}

func newApp(t *testing.T) *app {
	a := &app{T: t}
	check(t, a.engine.RegisterDefaultCodecs())
	return a
}

func (a *app) configure(options ...recovery.Option) *app {
	onTarget := func(id string, bitrate int) { a.targets.Store(id, bitrate) }
	_, _, err := recovery.Configure(&a.engine, &a.registry, onTarget, options...)
	check(a, err)
	return a
}

func (a *app) withDefaults() *app {
	check(a, webrtc.RegisterDefaultInterceptors(&a.engine, &a.registry))
	return a
}

func (a *app) target(pc *webrtc.PeerConnection) int {
	value, _ := a.targets.Load(pc.ID())
	target, _ := value.(int)
	return target
}

func (a *app) open(network transport.Net) *webrtc.PeerConnection {
	withEngine, withRegistry := webrtc.WithMediaEngine(&a.engine), webrtc.WithInterceptorRegistry(&a.registry)
	pc := vnettest.NewPeerConnection(a, network, withEngine, withRegistry)
	pc.OnTrack(func(track *webrtc.TrackRemote, from *webrtc.RTPReceiver) {
		if !a.deaf {
			go wire.ReadRTCP(from.Read, nil)
		}
		for {
			if _, _, err := track.ReadRTP(); err != nil {
				return
			}
		}
	})
	return pc
}

// send adds a track that takes an even share of its connection's target.
func (a *app) send(pc *webrtc.PeerConnection, mimeType string) {
	track, err := webrtc.NewTrackLocalStaticSample(webrtc.RTPCodecCapability{MimeType: mimeType}, mimeType, "app")
	check(a, err)
	out, err := pc.AddTrack(track)
	check(a, err)
	if !a.deaf {
		go wire.ReadRTCP(out.Read, nil)
	}
	var encoder sync.WaitGroup
	a.Cleanup(encoder.Wait)
	encoder.Go(func() {
		for ; a.Context().Err() == nil; time.Sleep(time.Second / 30) {
			frame := bytes.Repeat([]byte{1}, 10+a.target(pc)/len(pc.GetSenders())/8/30)
			check(a, track.WriteSample(media.Sample{Data: frame, Duration: time.Second / 30}))
		}
	})
}

// call connects one app to another across a link, with one track.
func (a *app) call(peer *app, link, mimeType string) (near, far *webrtc.PeerConnection) {
	nearHost, farHost := vnettest.Hosts(a)
	spec, err := netem.ParseSpec("delay=30ms,queue=250kB," + link)
	check(a, err)
	network := netem.NewNetwork(nearHost, spec, 1)
	near, far = a.open(network), peer.open(farHost)
	a.Cleanup(network.Close)
	a.send(near, mimeType)
	vnettest.Connect(a, near, far)
	return near, far
}

func (a *app) wantTarget(pc *webrtc.PeerConnection, linkKbps int) {
	a.Helper()
	var sum int
	for range 20 {
		time.Sleep(50 * ms)
		sum += a.target(pc)
	}
	want.Between(a, "the mean target in kbit/s", sum/20/1000, linkKbps*65/100, linkKbps)
}

func TestOneCallSetsUpControlWithAnyPeer(t *testing.T) {
	for name, apps := range map[string]func(*testing.T) (near, far *app){
		"both ends": func(t *testing.T) (_, _ *app) { return newApp(t).configure(), newApp(t).configure() },
		"beside Pion's defaults": func(t *testing.T) (_, _ *app) {
			return newApp(t).configure().withDefaults(), newApp(t).configure().withDefaults()
		},
		"after Pion's defaults": func(t *testing.T) (_, _ *app) {
			return newApp(t).withDefaults().configure(), newApp(t).withDefaults().configure()
		},
		"to plain Pion":   func(t *testing.T) (_, _ *app) { return newApp(t).configure(), newApp(t).withDefaults() },
		"in place of GCC": func(t *testing.T) (_, _ *app) { return newApp(t).inPlaceOfGCC(), newApp(t).withDefaults() },
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				a, b := apps(t)
				pc, _ := a.call(b, "send.rate=2M/600k@5s/2M@10s", webrtc.MimeTypeH264)
				for _, link := range []int{2000, 600, 2000} {
					time.Sleep(3500 * ms)
					a.wantTarget(pc, link)
					time.Sleep(500 * ms)
				}
			})
		})
	}
}

// inPlaceOfGCC does as Pion's own example of bandwidth estimation does, but for one constructor.
func (a *app) inPlaceOfGCC() *app {
	controller, err := cc.NewInterceptor(func() (cc.BandwidthEstimator, error) { return recovery.NewBandwidthEstimator() })
	check(a, err)
	controller.OnNewPeerConnection(func(id string, estimator cc.BandwidthEstimator) {
		estimator.OnTargetBitrateChange(func(int) { a.targets.Store(id, estimator.GetTargetBitrate()) })
	})
	a.registry.Add(controller)
	check(a, webrtc.ConfigureTWCCHeaderExtensionSender(&a.engine, &a.registry))
	return a.withDefaults()
}

func TestConnectionsAreApartAndFollowRenegotiation(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, b := newApp(t).configure(), newApp(t).configure()
		slow, _ := a.call(b, "send.rate=500k", webrtc.MimeTypeVP8)
		fast, far := a.call(b, "send.rate=2M", webrtc.MimeTypeVP8)
		time.Sleep(3 * time.Second)
		a.wantTarget(slow, 500)
		a.wantTarget(fast, 2000)

		a.send(fast, webrtc.MimeTypeH264)
		vnettest.Connect(t, fast, far)
		time.Sleep(3 * time.Second)
		a.wantTarget(fast, 2000)

		check(t, fast.RemoveTrack(fast.GetSenders()[0]))
		vnettest.Connect(t, fast, far)
		time.Sleep(3 * time.Second)
		a.wantTarget(fast, 2000)
	})
}

// warnings counts the lines that are logged.
type warnings struct {
	mu    sync.Mutex
	lines []string
}

func (w *warnings) Write(line []byte) (int, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.lines = append(w.lines, string(line))
	return len(line), nil
}

func TestAnApplicationThatReadsNoRTCPIsWarnedOnce(t *testing.T) {
	for _, deaf := range []bool{true, false} {
		synctest.Test(t, func(t *testing.T) {
			var log warnings
			toLog := &logging.DefaultLoggerFactory{Writer: &log, DefaultLogLevel: logging.LogLevelWarn}
			loggers := recovery.WithLoggerFactory(toLog)
			a, b := newApp(t).configure(loggers), newApp(t).configure(loggers)
			a.deaf, b.deaf = deaf, deaf
			a.call(b, "send.rate=1M", webrtc.MimeTypeVP8)
			time.Sleep(40 * time.Second)
			log.mu.Lock()
			defer log.mu.Unlock()
			all := strings.Join(log.lines, "")
			if deaf {
				want.Contains(t, all, "every RTPSender", "every RTPReceiver")
				want.Len(t, "warnings", log.lines, 2)
			} else {
				want.Equal(t, "the log of an application that reads RTCP", all, "")
			}
		})
	}
}
