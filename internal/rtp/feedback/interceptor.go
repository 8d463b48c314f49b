// Package feedback is an interceptor that sends transport-cc or RFC 8888 feedback, whichever
// a stream agreed. Pion's recorders build the packets. Its own interceptors cannot slow down on
// a thin link, send RFC 8888 unasked, and address transport-cc to repair streams, where no Pion
// peer reads it. Where they are added after this one, their feedback is left out.
package feedback

import (
	"errors"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pion/interceptor"
	"github.com/pion/rtcp"
	"github.com/pion/sdp/v3"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/cc/tuning"
	"github.com/vtpeer/vtpeer/internal/rtp/wire"
)

// RegisterTransportCC makes an engine negotiate transport-cc. Register the codecs first.
func RegisterTransportCC(engine *webrtc.MediaEngine) (err error) {
	extension := webrtc.RTPHeaderExtensionCapability{URI: sdp.TransportCCURI}
	for _, kind := range kinds {
		engine.RegisterFeedback(webrtc.RTCPFeedback{Type: webrtc.TypeRTCPFBTransportCC}, kind)
		err = errors.Join(err, engine.RegisterHeaderExtension(extension, kind))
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
	return &generator{recorder: NewRecorder(time.Now(), rand.Uint32()), closing: make(chan struct{})}, nil
}

type generator struct {
	interceptor.NoOp
	closing   chan struct{}
	running   atomic.Bool
	closeOnce sync.Once
	loop      sync.WaitGroup

	mu       sync.Mutex
	writer   interceptor.RTCPWriter
	recorder *Recorder
}

func (g *generator) BindRTCPWriter(writer interceptor.RTCPWriter) interceptor.RTCPWriter {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.writer = writer
	return interceptor.RTCPWriterFunc(func(packets []rtcp.Packet, a interceptor.Attributes) (int, error) {
		// A second generator has another clock, which a sender takes for swings in delay.
		if slices.ContainsFunc(packets, isPerPacket) && g.running.Load() {
			packets = slices.DeleteFunc(slices.Clone(packets), isPerPacket)
		}
		if len(packets) == 0 {
			return 0, nil
		}
		return writer.Write(packets, a)
	})
}

func isPerPacket(packet rtcp.Packet) bool {
	switch packet.(type) {
	case *rtcp.TransportLayerCC, *rtcp.CCFeedbackReport:
		return true
	}
	return false
}

func (g *generator) BindRemoteStream(info *interceptor.StreamInfo, reader interceptor.RTPReader) interceptor.RTPReader {
	g.mu.Lock()
	defer g.mu.Unlock()
	stream, agreed := g.recorder.Bind(info)
	if !agreed {
		return reader
	}
	if !g.running.Swap(true) {
		g.loop.Go(g.run)
	}
	return interceptor.RTPReaderFunc(func(buffer []byte, a interceptor.Attributes) (int, interceptor.Attributes, error) {
		n, a, err := reader.Read(buffer, a)
		if err == nil {
			g.record(stream, buffer[:n])
		}
		return n, a, err
	})
}

func (g *generator) record(stream Stream, packet []byte) {
	now := time.Since(g.recorder.epoch)
	g.mu.Lock()
	defer g.mu.Unlock()
	g.recorder.OnRTP(now, stream, packet)
}

func (g *generator) run() {
	ticker := time.NewTicker(tuning.FeedbackInterval)
	defer ticker.Stop()
	for {
		select {
		case <-g.closing:
			return
		case <-ticker.C:
		}
		g.mu.Lock()
		packets := g.recorder.Poll(time.Since(g.recorder.epoch))
		g.mu.Unlock()
		for _, packet := range packets {
			_, _ = g.writer.Write([]rtcp.Packet{packet}, interceptor.Attributes{}) // the peer takes it for lost
		}
	}
}

func (g *generator) Close() error {
	g.closeOnce.Do(func() { close(g.closing) })
	g.loop.Wait()
	return nil
}
