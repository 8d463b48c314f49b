//go:build linux

package main

import (
	"fmt"
	"io"
	"math"
	"net"
	"net/http"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/pion/ice/v4"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/rtp/wire"
)

// joinInterval keeps under a server's limit on offers. All must have joined within joinLimit.
const joinInterval, joinLimit = 20 * time.Millisecond, 20 * time.Second

// audience takes a WHEP URL and a count. It joins as that many viewers, which are Pion with its default interceptors.
// It prints an empty line once they have settled, and after fanoutSpan the least and the mean kbit/s that they got.
func audience(arguments []string) error {
	received := make([]atomic.Int64, must(strconv.Atoi(arguments[1])))
	limit := time.Now().Add(joinLimit)
	for i := range received {
		if time.Now().After(limit) {
			return fmt.Errorf("only %d viewers joined in %v; the machine is too busy", i, joinLimit)
		}
		next := time.After(joinInterval)
		defer view(arguments[0], &received[i]).Close()
		<-next
	}
	time.Sleep(fanoutSettle)
	for i := range received {
		received[i].Store(0)
	}
	fmt.Println()
	time.Sleep(fanoutSpan)
	least, sum := math.Inf(1), 0.0
	for i := range received {
		kbps := float64(bitrate.Of(int(received[i].Load()), fanoutSpan) / bitrate.Kbps)
		least, sum = min(least, kbps), sum+kbps
	}
	fmt.Println(least, sum/float64(len(received)))
	return nil
}

// view counts the bytes of RTP that one viewer gets.
func view(url string, received *atomic.Int64) *webrtc.PeerConnection {
	var settings webrtc.SettingEngine
	settings.SetICEMulticastDNSMode(ice.MulticastDNSModeDisabled)
	settings.SetIncludeLoopbackCandidate(true)
	settings.SetIPFilter(net.IP.IsLoopback)
	settings.SetNetworkTypes([]webrtc.NetworkType{webrtc.NetworkTypeUDP4})
	connection := must(webrtc.NewAPI(webrtc.WithSettingEngine(settings)).NewPeerConnection(webrtc.Configuration{}))
	receiveOnly := webrtc.RTPTransceiverInit{Direction: webrtc.RTPTransceiverDirectionRecvonly}
	must(connection.AddTransceiverFromKind(webrtc.RTPCodecTypeVideo, receiveOnly))
	connection.OnTrack(func(track *webrtc.TrackRemote, from *webrtc.RTPReceiver) {
		go wire.ReadRTCP(from.Read, nil)
		for buffer := make([]byte, wire.MTU); ; {
			n, _, err := track.Read(buffer)
			if err != nil {
				return
			}
			received.Add(int64(n))
		}
	})
	gathered := webrtc.GatheringCompletePromise(connection)
	check(connection.SetLocalDescription(must(connection.CreateOffer(nil))))
	<-gathered
	reply, err := http.Post(url, "application/sdp", strings.NewReader(connection.LocalDescription().SDP))
	check(err)
	defer reply.Body.Close()
	answer := string(must(io.ReadAll(reply.Body)))
	if reply.StatusCode != http.StatusCreated {
		check(fmt.Errorf("a viewer was refused: %s: %s", reply.Status, answer))
	}
	check(connection.SetRemoteDescription(webrtc.SessionDescription{Type: webrtc.SDPTypeAnswer, SDP: answer}))
	return connection
}
