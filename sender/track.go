package sender

import (
	"context"
	"fmt"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"
	"github.com/pion/rtp/codecs"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/budget/hrd"
	"github.com/vtpeer/vtpeer/internal/budget/statmux"
	"github.com/vtpeer/vtpeer/internal/cc"
	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/rtp/fec"
	"github.com/vtpeer/vtpeer/internal/rtp/rtptime"
	"github.com/vtpeer/vtpeer/internal/rtp/wire"
	"github.com/vtpeer/vtpeer/internal/stream/lattice"
	"github.com/vtpeer/vtpeer/internal/video/adapt"
)

var (
	vp8  = webrtc.RTPCodecCapability{MimeType: webrtc.MimeTypeVP8, ClockRate: 90000}
	opus = webrtc.RTPCodecCapability{MimeType: webrtc.MimeTypeOpus, ClockRate: codec.SampleRate, Channels: 2}
)

// track is one RTP stream, and what the peer has said of it.
type track struct {
	local      *localTrack
	ssrc       uint32
	connection *webrtc.PeerConnection
	controller Controller
	send       func(context.Context, *track) error
	// epoch is time zero, and has the timestamp firstStamp.
	epoch      time.Time
	firstStamp uint32

	sequence  uint16
	payloader codecs.VP8Payloader
	parities  fec.Encoder
	promise   hrd.Promise
	// unannounced is set while the peer has not been sent the promise's latest buckets.
	unannounced bool
	sharing     *sharing
	share       *statmux.Track

	mu    sync.Mutex
	path  cc.Path
	keys  keyRequests
	held  lattice.Feedback
	stats TrackStats
}

func (s *Sender) newTrack(format webrtc.RTPCodecCapability, send func(context.Context, *track) error) (*track, error) {
	local := &localTrack{id: fmt.Sprint("track", len(s.tracks)), codec: format}
	out, err := s.connection.AddTrack(local)
	if err != nil {
		return nil, err
	}
	ssrc := uint32(out.GetParameters().Encodings[0].SSRC)
	t := &track{
		local: local, ssrc: ssrc, connection: s.connection, controller: s.controller, send: send, stats: TrackStats{SSRC: ssrc, QualityLimitationReason: string(adapt.None)},
		// SRTP may lose count of a sequence number that wraps in its first packets.
		epoch: time.Now(), firstStamp: rand.Uint32(), sequence: uint16(rand.N(1 << 15)), payloader: codecs.VP8Payloader{EnablePictureID: true},
	}
	go wire.ReadRTCP(out.Read, t.onRTCP)
	return t, nil
}

func (t *track) now() time.Duration { return time.Since(t.epoch) }

func (t *track) onRTCP(packet rtcp.Packet) {
	t.mu.Lock()
	defer t.mu.Unlock()
	_, blocks := wire.Reports(packet)
	for _, block := range blocks {
		if block.SSRC == t.ssrc {
			t.path.OnReport(t.epoch, t.now(), block)
		}
	}
	switch packet := packet.(type) {
	case *rtcp.PictureLossIndication:
		t.keys.onRequest(t.now(), t.path.RTT())
		t.stats.PLICount++
	case *rtcp.FullIntraRequest:
		for _, entry := range packet.FIR {
			if entry.SSRC == t.ssrc {
				t.keys.onFIR(t.now(), t.path.RTT(), entry.SequenceNumber)
			}
		}
		t.stats.PLICount++
	case *rtcp.TransportLayerNack:
		t.stats.NACKCount++
	default:
		if held, ok := lattice.ParseFeedback(packet, t.ssrc); ok {
			t.held = held
		}
	}
}

func (t *track) count(change func(*TrackStats)) {
	t.mu.Lock()
	defer t.mu.Unlock()
	change(&t.stats)
}

// pathNow returns the path's random loss and its round-trip time.
func (t *track) pathNow() (loss float64, rtt time.Duration) {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.path.Loss(), t.path.RTT()
}

// timestamp returns the RTP time of a capture time.
func (t *track) timestamp(captured time.Time) uint32 {
	return t.firstStamp + rtptime.Ticks(captured.Sub(t.epoch), t.local.codec.ClockRate)
}

func (t *track) observeCapture(timestamp uint32, captured time.Time) {
	if controller, ok := t.controller.(wholeController); ok {
		controller.ObserveCapture(t.ssrc, timestamp, captured)
	}
}

// header returns that of the next packet.
func (t *track) header(payloadType uint8, timestamp uint32, marker bool) *rtp.Header {
	t.sequence++
	return &rtp.Header{Version: 2, PayloadType: payloadType, SSRC: t.ssrc, SequenceNumber: t.sequence, Timestamp: timestamp, Marker: marker}
}

func (t *track) countSent(payload []byte) {
	t.count(func(s *TrackStats) {
		s.PacketsSent++
		s.BytesSent += len(payload)
	})
}
