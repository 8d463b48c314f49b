package recovery_test

import (
	"encoding/binary"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/pion/interceptor"
	"github.com/pion/interceptor/pkg/cc"
	"github.com/pion/interceptor/pkg/gcc"
	"github.com/pion/rtp"
	"github.com/pion/transport/v5"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/interceptor/recovery"
	"github.com/vtpeer/vtpeer/internal/emulate/netem"
	"github.com/vtpeer/vtpeer/internal/rtp/wire"
	"github.com/vtpeer/vtpeer/internal/testutil/vnettest"
)

// control is how a program sets its connection up. Each has Pion's default interceptors too.
type control string

const (
	byPionAlone control = "Pion alone"
	byGCC       control = "GCC"
	byEstimator control = "estimator"
	byConfigure control = "Configure"
)

// wiring is what a program and its peer are made of.
type wiring struct {
	control, peer control
	link          string
	// mimeType is VP8 unless it is set. With noRTX, it is the only codec.
	mimeType           string
	noRTX              bool
	least, start, most int
}

// program is a Pion application that sends one track of its own making across a link.
type program struct {
	*testing.T
	began  time.Time
	track  *webrtc.TrackLocalStaticRTP
	header rtp.Header
	target func() int
	// rate is nil with GCC.
	rate *recovery.Interceptor
	// written counts packets, and payload their bytes.
	written, payload int

	mu sync.Mutex
	// delays are of the packets that came at the first try, and copies counts every arrival of each.
	delays []time.Duration
	copies map[uint16]int
}

func startProgram(t *testing.T, w wiring) *program {
	p := &program{T: t, header: rtp.Header{Version: 2}, copies: map[uint16]int{}}
	nearHost, farHost := vnettest.Hosts(t)
	spec, err := netem.ParseSpec(w.link)
	check(t, err)
	link := netem.NewNetwork(nearHost, spec, 1)
	link.Hold()
	near, far := p.open(link, w, w.control), new(program{T: t}).open(farHost, w, w.peer)
	t.Cleanup(link.Close)

	codec := vp8
	if w.mimeType != "" {
		codec = webrtc.RTPCodecCapability{MimeType: w.mimeType}
	}
	p.track, err = webrtc.NewTrackLocalStaticRTP(codec, "media", "program")
	check(t, err)
	out, err := near.AddTrack(p.track)
	check(t, err)
	go wire.ReadRTCP(out.Read, nil)
	far.OnTrack(p.watch)
	vnettest.Connect(t, near, far)
	link.Restart()
	p.began = time.Now()
	return p
}

func (p *program) open(host transport.Net, w wiring, how control) *webrtc.PeerConnection {
	engine, registry := &webrtc.MediaEngine{}, &interceptor.Registry{}
	if w.noRTX {
		codec := webrtc.RTPCodecParameters{RTPCodecCapability: vp8, PayloadType: 96}
		check(p, engine.RegisterCodec(codec, webrtc.RTPCodecTypeVideo))
	} else {
		check(p, engine.RegisterDefaultCodecs())
	}
	bounds := recovery.WithBitrates(w.least, w.start, w.most)
	switch how {
	case byConfigure:
		_, _, err := recovery.Configure(engine, registry, nil, bounds)
		check(p, err)
	case byGCC:
		p.addEstimator(engine, registry, func() (cc.BandwidthEstimator, error) {
			return gcc.NewSendSideBWE(
				gcc.SendSideBWEMinBitrate(w.least), gcc.SendSideBWEInitialBitrate(w.start), gcc.SendSideBWEMaxBitrate(w.most))
		})
	case byEstimator:
		p.addEstimator(engine, registry, func() (cc.BandwidthEstimator, error) {
			return recovery.NewBandwidthEstimator(bounds)
		})
	}
	check(p, webrtc.RegisterDefaultInterceptors(engine, registry))
	pc := vnettest.NewPeerConnection(p, host, webrtc.WithMediaEngine(engine), webrtc.WithInterceptorRegistry(registry))
	if how == byConfigure {
		handle, err := recovery.HandleOf(pc)
		check(p, err)
		p.rate, p.target = handle.Sending, handle.Sending.TargetBitrate
	}
	return pc
}

func (p *program) addEstimator(
	engine *webrtc.MediaEngine, registry *interceptor.Registry, estimator cc.BandwidthEstimatorFactory,
) {
	factory, err := cc.NewInterceptor(estimator)
	check(p, err)
	factory.OnNewPeerConnection(func(_ string, e cc.BandwidthEstimator) {
		p.target, p.rate = e.GetTargetBitrate, recovery.InterceptorOf(e)
	})
	registry.Add(factory)
	check(p, webrtc.ConfigureTWCCHeaderExtensionSender(engine, registry))
}

func (p *program) watch(track *webrtc.TrackRemote, from *webrtc.RTPReceiver) {
	go wire.ReadRTCP(from.Read, nil)
	for {
		packet, attributes, err := track.ReadRTP()
		if err != nil {
			return
		}
		p.mu.Lock()
		p.copies[packet.SequenceNumber]++
		if attributes.Get(webrtc.AttributeRtxSsrc) == nil && len(packet.Payload) >= 8 {
			p.delays = append(p.delays, time.Since(time.Unix(0, int64(binary.BigEndian.Uint64(packet.Payload)))))
		}
		p.mu.Unlock()
	}
}

func (p *program) now() time.Duration { return time.Since(p.began) }

// send writes one frame, in packets that hold their own send time. They are spread at pace, unless that is zero.
func (p *program) send(size int, pace float64) {
	const most = 1150
	count := (size + most - 1) / most
	p.header.Timestamp = uint32(p.now().Seconds() * 90000)
	for i := range count {
		p.header.SequenceNumber++
		p.header.Marker = i == count-1
		payload := make([]byte, max(8, size/count))
		binary.BigEndian.PutUint64(payload, uint64(time.Now().UnixNano()))
		check(p, p.track.WriteRTP(&rtp.Packet{Header: p.header, Payload: payload}))
		p.written, p.payload = p.written+1, p.payload+len(payload)
		if pace > 0 {
			time.Sleep(time.Duration(float64(8*len(payload)) / pace * float64(time.Second)))
		}
	}
}

// every calls frame at an interval until a time, and catches up if it falls behind.
func (p *program) every(interval, until time.Duration, frame func(due time.Duration)) {
	for due := p.now(); due < until; due += interval {
		time.Sleep(due - p.now())
		frame(due)
	}
}

// seen waits for what is on its way. It returns a percentile of the delay beyond the least,
// and the percentage of packets that did not come at the first try.
func (p *program) seen(percentile int) (delay time.Duration, dropped float64) {
	time.Sleep(time.Second)
	p.mu.Lock()
	defer p.mu.Unlock()
	delays := slices.Sorted(slices.Values(p.delays))
	return delays[(len(delays)-1)*percentile/100] - delays[0], 100 - 100*float64(len(delays))/float64(p.written)
}
