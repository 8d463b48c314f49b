// Package exampletest plays the browser's part in the examples' tests: by Pion, or by Chromium itself.
package exampletest

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pion/rtp"
	"github.com/pion/transport/v5"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/examples/internal/page"
	"github.com/vtpeer/vtpeer/internal/emulate/netem"
	"github.com/vtpeer/vtpeer/internal/testutil/vnettest"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

// On returns the settings of a server on a host.
func On(host transport.Net) webrtc.SettingEngine {
	settings := page.Local()
	settings.SetNet(host)
	return settings
}

// Behind puts a host behind an emulated link.
func Behind(t *testing.T, host transport.Net, link string) *netem.Network {
	spec, err := netem.ParseSpec(link)
	want.NoError(t, err)
	network := netem.NewNetwork(host, spec, 1)
	t.Cleanup(network.Close)
	return network
}

// Post sends an offer to a server.
func Post(server page.Server, path, offer string) *httptest.ResponseRecorder {
	request, response := httptest.NewRequest(http.MethodPost, path, strings.NewReader(offer)), httptest.NewRecorder()
	request.Header.Set("Content-Type", "application/sdp")
	server.ServeHTTP(response, request)
	return response
}

// Dial connects to a server, and hangs up when the test ends.
func Dial(t *testing.T, server page.Server, path string, connection *webrtc.PeerConnection) {
	gathered := webrtc.GatheringCompletePromise(connection)
	offer, err := connection.CreateOffer(nil)
	want.NoError(t, err)
	want.NoError(t, connection.SetLocalDescription(offer))
	<-gathered
	answer := Post(server, path, connection.LocalDescription().SDP).Body.String()
	want.NoError(t, connection.SetRemoteDescription(webrtc.SessionDescription{Type: webrtc.SDPTypeAnswer, SDP: answer}))
}

// Viewer is a plain Pion receiver.
type Viewer struct {
	began   time.Time
	mu      sync.Mutex
	packets []*rtp.Packet
	times   []time.Duration
}

// Watch starts a viewer on a host.
func Watch(t *testing.T, server page.Server, host transport.Net) *Viewer {
	v, connection := &Viewer{began: time.Now()}, vnettest.NewPeerConnection(t, host)
	receiveOnly := webrtc.RTPTransceiverInit{Direction: webrtc.RTPTransceiverDirectionRecvonly}
	_, err := connection.AddTransceiverFromKind(webrtc.RTPCodecTypeVideo, receiveOnly)
	want.NoError(t, err)
	connection.OnTrack(func(track *webrtc.TrackRemote, receiver *webrtc.RTPReceiver) {
		go page.Drain(receiver.Read)
		for packet, _, err := track.ReadRTP(); err == nil; packet, _, err = track.ReadRTP() {
			v.mu.Lock()
			v.packets, v.times = append(v.packets, packet), append(v.times, time.Since(v.began))
			v.mu.Unlock()
		}
	})
	Dial(t, server, "/watch", connection)
	return v
}

// Packets waits until a time since the viewer began, and returns what came from an earlier time on.
func (v *Viewer) Packets(from, to time.Duration) (packets []*rtp.Packet) {
	time.Sleep(to - time.Since(v.began))
	v.mu.Lock()
	defer v.mu.Unlock()
	for n, at := range v.times {
		if at >= from && at < to {
			packets = append(packets, v.packets[n])
		}
	}
	return packets
}

// Bitrate returns the payload rate of Packets.
func (v *Viewer) Bitrate(from, to time.Duration) int {
	var bytes int
	for _, packet := range v.Packets(from, to) {
		bytes += len(packet.Payload)
	}
	return int(float64(8*bytes) / (to - from).Seconds())
}

// Bubble is synctest.Test, with time at the end for a server to notice that its peers have gone.
func Bubble(t *testing.T, test func(t *testing.T)) {
	synctest.Test(t, func(t *testing.T) {
		t.Cleanup(func() { time.Sleep(time.Minute) })
		test(t)
	})
}
