package main

import (
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/pion/interceptor"
	"github.com/pion/rtcp"
	"github.com/pion/rtp"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/examples/internal/page"
	"github.com/vtpeer/vtpeer/interceptor/recovery"
)

// room has one publisher, and any number of viewers.
type room struct {
	publishing sync.Mutex

	mu      sync.Mutex
	layers  []*layer
	viewers []*viewer
}

func (r *room) publish(call *page.Call) error {
	if !r.publishing.TryLock() {
		return errors.New("someone else is publishing")
	}
	defer r.publishing.Unlock()
	call.OnTrack(func(track *webrtc.TrackRemote, receiver *webrtc.RTPReceiver) {
		go page.Drain(func(buffer []byte) (int, interceptor.Attributes, error) {
			return receiver.ReadSimulcast(buffer, track.RID())
		})
		l := &layer{publisher: call.PeerConnection, ssrc: uint32(track.SSRC()), since: time.Now()}
		for packet, _, err := track.ReadRTP(); err == nil; packet, _, err = track.ReadRTP() {
			r.forward(l, packet)
		}
	})
	err := call.Answer()
	if err == nil {
		<-call.Context.Done()
	}
	return err
}

func (r *room) forward(l *layer, packet *rtp.Packet) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if len(packet.Payload) > 0 { // a layer that has stopped may still carry probes
		l.count(len(packet.Payload))
	}
	if !slices.Contains(r.layers, l) {
		r.layers = append(r.layers, l)
	}
	key := neutralize(packet)
	for _, v := range r.viewers {
		v.forward(l, *packet, key)
	}
	if packet.Marker {
		r.choose()
	}
}

// choose gives each viewer the layer that its link can carry, out of those that the publisher is sending.
func (r *room) choose() {
	r.layers = slices.DeleteFunc(r.layers, (*layer).stopped)
	if len(r.layers) == 0 || slices.ContainsFunc(r.layers, func(l *layer) bool { return l.bitrate == 0 }) {
		return
	}
	var bitrates []int
	for _, l := range r.layers {
		bitrates = append(bitrates, l.bitrate)
	}
	for _, v := range r.viewers {
		v.wanted = r.layers[v.rate.ChooseLayer(bitrates...)]
		if v.wanted != v.current || v.lost {
			v.wanted.requestKeyFrame()
		}
	}
}

func (r *room) watch(call *page.Call) error {
	control, err := recovery.HandleOf(call.PeerConnection)
	if err != nil {
		return err
	}
	track, err := webrtc.NewTrackLocalStaticRTP(vp8, "video", "simulcast")
	if err != nil {
		return err
	}
	sender, err := call.AddTrack(track)
	if err != nil {
		return err
	}
	if err := call.Answer(); err != nil {
		return err
	}
	v := &viewer{track: track, rate: control.Sending}
	r.locked(func() { r.viewers = append(r.viewers, v) })
	defer r.locked(func() { r.viewers = slices.DeleteFunc(r.viewers, func(other *viewer) bool { return other == v }) })

	for packets, _, err := sender.ReadRTCP(); err == nil; packets, _, err = sender.ReadRTCP() {
		for _, packet := range packets {
			if _, lost := packet.(*rtcp.PictureLossIndication); lost {
				r.locked(func() { v.lost = true })
			}
		}
	}
	return nil
}

func (r *room) locked(do func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	do()
}

// layer is one of the publisher's streams.
type layer struct {
	publisher *webrtc.PeerConnection
	ssrc      uint32
	// bitrate is that of the last whole second, or zero in the first. bytes have come since.
	bitrate, bytes int
	since, askedAt time.Time
}

func (l *layer) count(bytes int) {
	if l.stopped() {
		l.bytes, l.since = 0, time.Now()
	}
	l.bytes += bytes
	if span := time.Since(l.since); span >= time.Second {
		l.bitrate, l.bytes, l.since = int(float64(8*l.bytes)/span.Seconds()), 0, time.Now()
	}
}

// stopped reports whether it has fallen silent, as a browser's top layers do on a thin link.
func (l *layer) stopped() bool { return time.Since(l.since) > 1500*time.Millisecond }

func (l *layer) requestKeyFrame() {
	if time.Since(l.askedAt) > 500*time.Millisecond {
		l.askedAt = time.Now()
		_ = l.publisher.WriteRTCP([]rtcp.Packet{&rtcp.PictureLossIndication{MediaSSRC: l.ssrc}}) // it will be asked again
	}
}
