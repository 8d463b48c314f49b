package main

import (
	"strconv"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"
	"github.com/pion/sdp/v3"
	"github.com/pion/transport/v5"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/examples/internal/exampletest"
	"github.com/vtpeer/vtpeer/examples/internal/page"
	"github.com/vtpeer/vtpeer/internal/testutil/vnettest"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

const second = time.Second

var bitrates = []int{150_000, 500_000, 1_500_000}

// publish sends frames that hold nothing but whether they are key frames, and their layer.
func publish(t *testing.T, server page.Server, host transport.Net) {
	connection := vnettest.NewPeerConnection(t, host)
	var tracks []*webrtc.TrackLocalStaticRTP
	for n := range bitrates {
		track, err := webrtc.NewTrackLocalStaticRTP(vp8, "video", "test", webrtc.WithRTPStreamID(strconv.Itoa(n)))
		want.NoError(t, err)
		tracks = append(tracks, track)
	}
	sender, err := connection.AddTrack(tracks[0])
	want.NoError(t, err)
	for _, track := range tracks[1:] {
		want.NoError(t, sender.AddEncoding(track))
	}
	exampletest.Dial(t, server, "/publish", connection)
	time.Sleep(second)
	for n, track := range tracks {
		header := rtp.Header{Version: 2, SequenceNumber: uint16(n * 30_000), Timestamp: uint32(n) << 30}
		names := map[string]string{sdp.SDESMidURI: "0", sdp.SDESRTPStreamIDURI: track.RID()}
		for _, extension := range sender.GetParameters().HeaderExtensions {
			if name, ok := names[extension.URI]; ok {
				want.NoError(t, header.SetExtension(uint8(extension.ID), []byte(name)))
			}
		}
		go encode(t, sender, track, header, n)
	}
}

func encode(t *testing.T, sender *webrtc.RTPSender, track *webrtc.TrackLocalStaticRTP, header rtp.Header, layer int) {
	var asked atomic.Bool
	go func() {
		for {
			packets, _, err := sender.ReadSimulcastRTCP(track.RID())
			if err != nil {
				return
			}
			if _, ok := packets[0].(*rtcp.PictureLossIndication); ok {
				asked.Store(true)
			}
		}
	}()
	size := bitrates[layer] / 8 / 30
	for count := size/1100 + 1; t.Context().Err() == nil; time.Sleep(second / 30) {
		header.Timestamp += 3000
		for n := range count {
			payload := append([]byte{0, 1, byte(layer)}, make([]byte, size/count-3)...)
			if n == 0 {
				payload[0] = 0x10
			}
			if n == 0 && asked.Swap(false) {
				payload[1] = 0
			}
			header.SequenceNumber++
			header.Marker = n == count-1
			_ = track.WriteRTP(&rtp.Packet{Header: header, Payload: payload})
		}
	}
}

func TestEachViewerGetsOneStreamOfTheLayerThatFits(t *testing.T) {
	exampletest.Bubble(t, func(t *testing.T) {
		network := vnettest.New(t)
		server, err := newServer(exampletest.On(network.Host("198.51.100.1")))
		want.NoError(t, err)
		publish(t, server, network.Host("198.51.100.2"))
		watch := func(ip, link string) *exampletest.Viewer {
			return exampletest.Watch(t, server, exampletest.Behind(t, network.Host(ip), "delay=25ms,"+link))
		}
		fast := watch("198.51.100.3", "receive.rate=4M")
		varying := watch("198.51.100.4", "receive.rate=900k/300k@12s/4M@24s")
		for phase, layer := range []int{1, 0, 2} {
			end, rate := time.Duration(phase+1)*12*second, bitrates[layer]
			want.Between(t, "the rate on a link that varies", varying.Bitrate(end-3*second, end), rate*9/10, rate*11/10)
		}
		want.Over(t, "the rate on a fast link", fast.Bitrate(8*second, 36*second), bitrates[2]*9/10)

		packets := fast.Packets(0, 36*second)
		for n, packet := range packets[1:] {
			before := packets[n]
			want.Equal(t, "the step in sequence numbers", packet.SequenceNumber-before.SequenceNumber, 1)
			want.AtMost(t, "the step in time", packet.Timestamp-before.Timestamp, 6000)
			want.True(t, "layers change at key frames", packet.Payload[2] == before.Payload[2] || packet.Payload[1] == 0)
		}
		want.Contains(t, exampletest.Post(server, "/publish", "").Body.String(), "someone else is publishing")
	})
}

func TestChromiumWatchesItsOwnLayers(t *testing.T) {
	settings, _ := exampletest.Loopback(t, "rate=10M,delay=10ms")
	server, err := newServer(settings)
	want.NoError(t, err)
	browser := exampletest.Visit(t, server)
	browser.Await(`await stat("inbound-rtp", "frameHeight") >= 270`)
	browser.Await(`await stat("inbound-rtp", "framesDecoded") >= 60`)
}
