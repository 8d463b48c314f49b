// Package feedback is an interceptor that sends transport-cc or RFC 8888 feedback, whichever
// a stream agreed. Pion's recorders build the packets. Its own interceptors cannot slow down on
// a thin link, send RFC 8888 unasked, and address transport-cc to repair streams, where no Pion
// peer reads it.
package feedback

import (
	"encoding/binary"
	"errors"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/pion/interceptor"
	"github.com/pion/interceptor/pkg/ccfb"
	"github.com/pion/interceptor/pkg/twcc"
	"github.com/pion/rtcp"
	"github.com/pion/rtp"
	"github.com/pion/sdp/v3"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/cc"
	"github.com/vtpeer/vtpeer/internal/rtp/mtu"
	"github.com/vtpeer/vtpeer/internal/rtp/wire"
)

// RegisterTransportCC makes an engine negotiate transport-cc. Register the codecs first.
func RegisterTransportCC(engine *webrtc.MediaEngine) (err error) {
	for _, kind := range kinds {
		engine.RegisterFeedback(webrtc.RTCPFeedback{Type: webrtc.TypeRTCPFBTransportCC}, kind)
		err = errors.Join(err, engine.RegisterHeaderExtension(webrtc.RTPHeaderExtensionCapability{URI: sdp.TransportCCURI}, kind))
	}
	return err
}

// RegisterCCFB does the same for RFC 8888.
func RegisterCCFB(engine *webrtc.MediaEngine) {
	for _, kind := range kinds {
		engine.RegisterFeedback(webrtc.RTCPFeedback(wire.CCFB), kind)
	}
}

var kinds = []webrtc.RTPCodecType{webrtc.RTPCodecTypeVideo, webrtc.RTPCodecTypeAudio}

// Factory is an interceptor.Factory.
type Factory struct{}

// NewInterceptor implements interceptor.Factory.
func (Factory) NewInterceptor(string) (interceptor.Interceptor, error) {
	return &generator{epoch: time.Now(), closing: make(chan struct{})}, nil
}

type generator struct {
	interceptor.NoOp
	epoch     time.Time
	closing   chan struct{}
	closeOnce sync.Once
	loop      sync.WaitGroup

	mu      sync.Mutex
	writer  interceptor.RTCPWriter
	header  rtp.Header
	cadence cc.Cadence
	// Each recorder is made when a packet first needs it.
	transportCC *twcc.Recorder
	ccfb        *ccfb.Recorder
	// news counts the packets since the last message.
	news int
	// media is the last media stream that was bound, and agreedCCFB what it agreed.
	// Pion binds a repair stream right after its own.
	media      uint32
	agreedCCFB bool
	running    bool
}

func (g *generator) BindRTCPWriter(writer interceptor.RTCPWriter) interceptor.RTCPWriter {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.writer = writer
	return writer
}

func (g *generator) BindRemoteStream(info *interceptor.StreamInfo, reader interceptor.RTPReader) interceptor.RTPReader {
	g.mu.Lock()
	defer g.mu.Unlock()
	if wire.Kind(info) != cc.Repair {
		g.media, g.agreedCCFB = info.SSRC, slices.Contains(info.RTCPFeedback, wire.CCFB)
	}
	media, agreedCCFB, transportID := g.media, g.agreedCCFB, wire.ExtensionID(info, sdp.TransportCCURI)
	if !agreedCCFB && transportID == 0 {
		return reader
	}
	if !g.running {
		g.running = true
		g.loop.Go(g.run)
	}
	return interceptor.RTPReaderFunc(func(buffer []byte, attributes interceptor.Attributes) (int, interceptor.Attributes, error) {
		n, attributes, err := reader.Read(buffer, attributes)
		if err == nil {
			g.record(buffer[:n], media, transportID, agreedCCFB)
		}
		return n, attributes, err
	})
}

func (g *generator) record(packet []byte, media uint32, transportID uint8, agreedCCFB bool) {
	now := time.Now()
	g.mu.Lock()
	defer g.mu.Unlock()
	if _, err := g.header.Unmarshal(packet); err != nil {
		return
	}
	switch number := g.header.GetExtension(transportID); {
	case transportID != 0 && len(number) >= 2:
		if g.transportCC == nil {
			g.transportCC = twcc.NewRecorder(rand.Uint32())
		}
		g.transportCC.Record(media, binary.BigEndian.Uint16(number), now.Sub(g.epoch).Microseconds())
	case agreedCCFB:
		if g.ccfb == nil {
			g.ccfb = ccfb.NewRecorder()
		}
		g.ccfb.AddPacket(now, g.header.SSRC, g.header.SequenceNumber, 0)
	default:
		return
	}
	g.news++
	g.cadence.OnMedia(len(packet) + mtu.TransportOverhead)
}

func (g *generator) run() {
	ticker := time.NewTicker(cc.FeedbackInterval)
	defer ticker.Stop()
	for {
		select {
		case <-g.closing:
			return
		case <-ticker.C:
		}
		if packets := g.poll(time.Now()); len(packets) > 0 {
			_, _ = g.writer.Write(packets, interceptor.Attributes{}) // the peer takes it for lost
		}
	}
}

func (g *generator) poll(now time.Time) (packets []rtcp.Packet) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if !g.cadence.Due(now.Sub(g.epoch), cc.FeedbackInterval) || g.news == 0 {
		return nil
	}
	g.cadence.OnSent(now.Sub(g.epoch))
	if g.transportCC != nil {
		packets = g.transportCC.BuildFeedbackPacket()
	}
	if g.ccfb != nil {
		// Given room, the recorder repeats all that came since the oldest loss.
		packets = append(packets, g.ccfb.BuildReport(now, min(100+16*g.news, mtu.MaxPayload)))
	}
	g.news = 0
	return packets
}

func (g *generator) Close() error {
	g.closeOnce.Do(func() { close(g.closing) })
	g.loop.Wait()
	return nil
}
