package sender_test

import (
	"slices"
	"sync"
	"testing"

	"github.com/pion/interceptor"
	"github.com/pion/rtcp"
	"github.com/pion/rtp"
	"github.com/pion/rtp/codecs"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/interceptor/recovery"
	"github.com/vtpeer/vtpeer/interceptor/tmmbr"
	"github.com/vtpeer/vtpeer/internal/budget/hrd"
	"github.com/vtpeer/vtpeer/internal/codec/registry"
	"github.com/vtpeer/vtpeer/internal/emulate/netem"
	"github.com/vtpeer/vtpeer/internal/rtp/rtptime"
	"github.com/vtpeer/vtpeer/internal/testutil/calltest"
	"github.com/vtpeer/vtpeer/internal/testutil/vnettest"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
	"github.com/vtpeer/vtpeer/receiver"
	"github.com/vtpeer/vtpeer/sender"
)

const video, audio = webrtc.RTPCodecTypeVideo, webrtc.RTPCodecTypeAudio

// newEngine has the project's codecs, and header extensions for video.
func newEngine(t *testing.T, uris ...string) *webrtc.MediaEngine {
	engine := &webrtc.MediaEngine{}
	for _, entry := range slices.Concat(registry.Of(video), registry.Of(audio)) {
		register(t, engine, entry.Kind(), entry.PayloadType, entry.Capability())
	}
	for _, uri := range uris {
		want.NoError(t, engine.RegisterHeaderExtension(webrtc.RTPHeaderExtensionCapability{URI: uri}, video))
	}
	return engine
}

func register(t *testing.T, e *webrtc.MediaEngine, kind webrtc.RTPCodecType, id uint8, c webrtc.RTPCodecCapability) {
	parameters := webrtc.RTPCodecParameters{RTPCodecCapability: c, PayloadType: webrtc.PayloadType(id)}
	want.NoError(t, e.RegisterCodec(parameters, kind))
}

func api(engine *webrtc.MediaEngine, interceptors *interceptor.Registry) []func(*webrtc.API) {
	return []func(*webrtc.API){webrtc.WithMediaEngine(engine), webrtc.WithInterceptorRegistry(interceptors)}
}

// tap keeps what a Sender writes, by stream.
type tap struct {
	interceptor.NoOp
	mu      sync.Mutex
	streams map[uint32]*tapped
}

type tapped struct {
	packets       []*rtp.Packet
	announcements []hrd.Announcement
}

func newTap() *tap { return &tap{streams: map[uint32]*tapped{}} }

func (t *tap) NewInterceptor(string) (interceptor.Interceptor, error) { return t, nil }

func (t *tap) BindLocalStream(info *interceptor.StreamInfo, next interceptor.RTPWriter) interceptor.RTPWriter {
	t.mu.Lock()
	defer t.mu.Unlock()
	s := &tapped{}
	t.streams[info.SSRC] = s
	return interceptor.RTPWriterFunc(func(header *rtp.Header, payload []byte, a interceptor.Attributes) (int, error) {
		t.mu.Lock()
		s.packets = append(s.packets, rtp.Packet{Header: *header, Payload: payload}.Clone())
		t.mu.Unlock()
		return next.Write(header, payload, a)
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

// stream returns what has been written so far.
func (t *tap) stream(ssrc uint32) tapped {
	t.mu.Lock()
	defer t.mu.Unlock()
	return *t.streams[ssrc]
}

// frames returns a VP8 stream's, and the timestamp of each.
func (s tapped) frames() (frames []hrd.Frame, stamps []uint32) {
	for _, p := range s.packets {
		if !slices.Contains(stamps, p.Timestamp) {
			stamps = append(stamps, p.Timestamp)
			frames = append(frames, hrd.Frame{At: rtptime.MediaTime(int64(p.Timestamp-stamps[0]), 90000)})
		}
		data, _ := new(codecs.VP8Packet).Unmarshal(p.Payload)
		frames[len(frames)-1].Bits += 8 * int64(len(data))
	}
	return frames, stamps
}

// line is a Sender and a Receiver with their interceptors, across a link.
type line struct {
	*sender.Sender
	rate      *recovery.Interceptor
	near, far *webrtc.PeerConnection
	receiver  *receiver.Receiver
	tap       *tap
	// The sinks are for each kind of track.
	sink, audioSink receiver.Sink
}

func newLine(t *testing.T, link string, uris []string, options ...recovery.Option) *line {
	l := &line{tap: newTap()}
	near, far := vnettest.Hosts(t)
	network := netem.NewNetwork(near, *calltest.Link(t, link), 1)
	t.Cleanup(network.Close)

	engine, interceptors := newEngine(t, uris...), &interceptor.Registry{}
	sending, _, err := recovery.Configure(engine, interceptors, nil, options...)
	want.NoError(t, err)
	sending.OnNewPeerConnection(func(_ string, i *recovery.Interceptor) { l.rate = i })
	interceptors.Add(l.tap)
	l.near = vnettest.NewPeerConnection(t, network, api(engine, interceptors)...)

	var limits *tmmbr.Interceptor
	engine, interceptors = newEngine(t, uris...), &interceptor.Registry{}
	_, receiving, err := recovery.Configure(engine, interceptors, nil, options...)
	want.NoError(t, err)
	receiving.OnNewPeerConnection(func(_ string, i *tmmbr.Interceptor) { limits = i })
	l.far = vnettest.NewPeerConnection(t, far, api(engine, interceptors)...)

	l.Sender, l.receiver = sender.New(l.near, l.rate), receiver.New(l.far, limits)
	l.far.OnTrack(func(track *webrtc.TrackRemote, from *webrtc.RTPReceiver) {
		sink := l.sink
		if track.Kind() == audio {
			sink = l.audioSink
		}
		_ = l.receiver.Play(track, from, sink)
	})
	return l
}

// start connects, and sends until the test ends or stop is called.
func (l *line) start(t *testing.T) (stop func()) {
	vnettest.Connect(t, l.near, l.far)
	return background(t, l.Run)
}

func (l *line) stream(track int) tapped { return l.tap.stream(l.Stats().Video[track].SSRC) }

// connectWith is vnettest.Connect, with the answer edited on its way to the offerer.
func connectWith(t *testing.T, offerer, answerer *webrtc.PeerConnection, edit func(answer string) string) {
	t.Helper()
	describe := func(pc *webrtc.PeerConnection, d webrtc.SessionDescription, err error) webrtc.SessionDescription {
		want.NoError(t, err)
		gathered := webrtc.GatheringCompletePromise(pc)
		want.NoError(t, pc.SetLocalDescription(d))
		<-gathered
		return *pc.LocalDescription()
	}
	offer, err := offerer.CreateOffer(nil)
	want.NoError(t, answerer.SetRemoteDescription(describe(offerer, offer, err)))
	answer, err := answerer.CreateAnswer(nil)
	answer = describe(answerer, answer, err)
	want.NoError(t, offerer.SetRemoteDescription(webrtc.SessionDescription{Type: answer.Type, SDP: edit(answer.SDP)}))
	for _, pc := range []*webrtc.PeerConnection{offerer, answerer} {
		connected := func() bool { return pc.ConnectionState() == webrtc.PeerConnectionStateConnected }
		calltest.Eventually(t, "it connects", connected)
	}
}
