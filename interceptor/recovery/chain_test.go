package recovery_test

import (
	"encoding/binary"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pion/interceptor"
	"github.com/pion/rtcp"
	"github.com/pion/rtp"
	"github.com/pion/transport/v5"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/interceptor/recovery"
	"github.com/vtpeer/vtpeer/interceptor/tmmbr"
	"github.com/vtpeer/vtpeer/internal/emulate/netem"
	"github.com/vtpeer/vtpeer/internal/rtp/mtu"
	"github.com/vtpeer/vtpeer/internal/rtp/rtptime"
	"github.com/vtpeer/vtpeer/internal/rtp/wire"
	"github.com/vtpeer/vtpeer/internal/testutil/vnettest"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

const ms = time.Millisecond

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// chain is two real peer connections across a link that drops at 10 s and rises at 20 s.
type chain struct {
	*testing.T
	began  time.Time
	sender *recovery.Interceptor

	mu sync.Mutex
	// queued is the last packet's delay beyond the path's own.
	queued   time.Duration
	requests []request
	notified int
}

type request struct {
	at, afterReport time.Duration
	bitrate         uint64
}

func connection(t *testing.T, network transport.Net, factory interceptor.Factory) *webrtc.PeerConnection {
	engine, registry := &webrtc.MediaEngine{}, &interceptor.Registry{}
	codec := webrtc.RTPCodecParameters{RTPCodecCapability: vp8, PayloadType: 96}
	check(t, engine.RegisterCodec(codec, webrtc.RTPCodecTypeVideo))
	check(t, tmmbr.RegisterFeedback(engine))
	registry.Add(factory)
	return vnettest.NewPeerConnection(t, network, webrtc.WithMediaEngine(engine), webrtc.WithInterceptorRegistry(registry))
}

var vp8 = webrtc.RTPCodecCapability{MimeType: webrtc.MimeTypeVP8, ClockRate: 90000}

func newChain(t *testing.T, sendOptions []recovery.Option, receiveOptions ...tmmbr.Option) *chain {
	c := &chain{T: t}
	near, far := vnettest.Hosts(t)
	spec, err := netem.ParseSpec("send.rate=2M/500k@10s/2M@20s,delay=50ms,queue=1MB")
	check(t, err)
	link := netem.NewNetwork(near, spec, 1)
	sending, err := recovery.NewInterceptor(sendOptions...)
	check(t, err)
	sending.OnNewPeerConnection(func(_ string, i *recovery.Interceptor) { c.sender = i })
	receiving, err := tmmbr.NewInterceptor(receiveOptions...)
	check(t, err)
	a, b := connection(t, link, sending), connection(t, far, receiving)
	t.Cleanup(link.Close)

	track, err := webrtc.NewTrackLocalStaticRTP(vp8, "video", "chain")
	check(t, err)
	out, err := a.AddTrack(track)
	check(t, err)
	go c.watchRequests(out)
	b.OnTrack(c.watchMedia)
	vnettest.Connect(t, a, b)
	c.mu.Lock()
	defer c.mu.Unlock()
	c.began = time.Now()
	link.Restart()
	var encoder sync.WaitGroup
	encoder.Go(func() { c.encode(track, uint32(out.GetParameters().Encodings[0].SSRC)) })
	t.Cleanup(encoder.Wait)
	return c
}

// encode sends frames of exactly the allowed size, each packet holding its capture time.
func (c *chain) encode(track *webrtc.TrackLocalStaticRTP, ssrc uint32) {
	for header := (rtp.Header{Version: 2}); c.Context().Err() == nil; time.Sleep(time.Second / 30) {
		size := c.sender.FrameBitrate(ssrc) / 8 / 30
		header.Timestamp = rtptime.Ticks(time.Since(c.began), 90000)
		for i, count := 0, mtu.PacketsFor(size); size > 0 && i < count; i++ {
			header.SequenceNumber++
			header.Marker = i == count-1
			payload := make([]byte, max(8, size/count))
			binary.BigEndian.PutUint64(payload, uint64(time.Now().UnixNano()))
			if err := track.WriteRTP(&rtp.Packet{Header: header, Payload: payload}); err != nil {
				c.Error(err)
			}
		}
	}
}

func (c *chain) watchRequests(out *webrtc.RTPSender) {
	var reportAt time.Time
	wire.ReadRTCP(out.Read, func(packet rtcp.Packet) {
		var r tmmbr.Request
		if raw, isRaw := packet.(*rtcp.RawPacket); isRaw && r.Unmarshal(*raw) == nil {
			c.mu.Lock()
			defer c.mu.Unlock()
			c.requests = append(c.requests, request{time.Since(c.began), time.Since(reportAt), r.Entries[0].Bitrate()})
		} else if _, isReport := packet.(*rtcp.ReceiverReport); isReport {
			reportAt = time.Now()
		}
	})
}

func (c *chain) watchMedia(track *webrtc.TrackRemote, from *webrtc.RTPReceiver) {
	go wire.ReadRTCP(from.Read, func(packet rtcp.Packet) {
		if raw, isRaw := packet.(*rtcp.RawPacket); isRaw && new(tmmbr.Notification).Unmarshal(*raw) == nil {
			c.mu.Lock()
			defer c.mu.Unlock()
			c.notified++
		}
	})
	for packet, _, err := track.ReadRTP(); err == nil; packet, _, err = track.ReadRTP() {
		c.mu.Lock()
		c.queued = time.Since(time.Unix(0, int64(binary.BigEndian.Uint64(packet.Payload)))) - 50*ms
		c.mu.Unlock()
	}
}

// summary is what a stretch of the call showed.
type summary struct {
	leastTarget, mostTarget int
	leastQueued, mostQueued time.Duration
	requests                []request
}

func (c *chain) watch(from, to time.Duration) summary {
	time.Sleep(from - time.Since(c.began))
	s := summary{leastTarget: 1 << 30, leastQueued: time.Hour}
	for ; time.Since(c.began) < to; time.Sleep(10 * ms) {
		target := c.sender.TargetBitrate()
		c.mu.Lock()
		s.leastTarget, s.mostTarget = min(s.leastTarget, target), max(s.mostTarget, target)
		s.leastQueued, s.mostQueued = min(s.leastQueued, c.queued), max(s.mostQueued, c.queued)
		c.mu.Unlock()
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, r := range c.requests {
		if r.at >= from && r.at < to {
			s.requests = append(s.requests, r)
		}
	}
	return s
}

func (s summary) lastRequest(t *testing.T) request {
	t.Helper()
	if len(s.requests) == 0 {
		t.Fatalf("no TMMBR came: %+v", s)
	}
	return s.requests[len(s.requests)-1]
}

func TestTheWholeChainFromDropToUpSwitch(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := newChain(t, nil)
		s := c.watch(5*time.Second, 10*time.Second)
		want.Over(t, "the least target on a full link", s.leastTarget, 1_600_000)
		want.Under(t, "the most target on a full link", s.mostTarget, 1_900_000)
		want.Under(t, "the queue on a full link", s.mostQueued, 50*ms)

		afterDrop := c.watch(10*time.Second, 10400*ms).lastRequest(t)
		want.Between(t, "the request after the drop", afterDrop.bitrate, 400_001, 499_999)
		want.Equal(t, "the time from its RR", afterDrop.afterReport, 0)

		s = c.watch(10400*ms, 10700*ms)
		want.Under(t, "the target in the undershoot", s.mostTarget, 200_000)
		want.Over(t, "the backlog", s.mostQueued, 300*ms)

		s = c.watch(12*time.Second, 20*time.Second)
		want.Over(t, "the least target after the undershoot", s.leastTarget, 380_000)
		want.Under(t, "the most target after the undershoot", s.mostTarget, 470_000)
		want.Under(t, "the queue after the undershoot", s.mostQueued, 60*ms)

		afterRise := c.watch(20*time.Second, 22*time.Second).lastRequest(t)
		want.Over(t, "the request after the rise", afterRise.bitrate, 1_700_000)
		s = c.watch(22*time.Second, 25*time.Second)
		want.Over(t, "the target after the rise", s.leastTarget, 1_600_000)
		want.Under(t, "the queue after the rise", s.mostQueued, 50*ms)

		c.mu.Lock()
		defer c.mu.Unlock()
		stats := c.sender.Stats()
		want.Equal(t, "recoveries", stats.Recoveries, 1)
		want.Equal(t, "requests counted", stats.TMMBRReceived, len(c.requests))
		want.Equal(t, "notifications", c.notified, len(c.requests))
	})
}

func TestWithoutTheUndershootTheDelayStays(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		// Only the tenth that the receiver leaves spare works on the backlog.
		c := newChain(t, []recovery.Option{recovery.WithoutUndershoot()})
		s := c.watch(12*time.Second, 13*time.Second)
		want.Under(t, "the target", s.mostTarget, 470_000)
		want.Over(t, "the standing queue", s.leastQueued, 200*ms)
	})
	synctest.Test(t, func(t *testing.T) {
		// The classic receiver leaves nothing spare.
		c := newChain(t, []recovery.Option{recovery.WithClassic(), recovery.WithoutUndershoot()}, tmmbr.WithClassic())
		s := c.watch(12*time.Second, 19*time.Second)
		want.Under(t, "the classic target", s.mostTarget, 520_000)
		want.Over(t, "the queue for 9 s after the drop", s.leastQueued, 250*ms)
	})
}
