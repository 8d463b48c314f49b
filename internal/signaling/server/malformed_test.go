package server_test

import (
	"encoding/binary"
	"math/rand/v2"
	"regexp"
	"slices"
	"strconv"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pion/interceptor"
	"github.com/pion/rtcp"
	"github.com/pion/rtp"
	"github.com/pion/sdp/v3"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/interceptor/tmmbr"
	"github.com/vtpeer/vtpeer/internal/signaling/server"
	"github.com/vtpeer/vtpeer/internal/testutil/calltest"
	"github.com/vtpeer/vtpeer/internal/testutil/heaptest"
	"github.com/vtpeer/vtpeer/internal/testutil/vnettest"
)

// noisyPeer is a connected caller whose packets are properly encrypted, and wrong inside.
type noisyPeer struct {
	connection *webrtc.PeerConnection
	random     *rand.Rand
	tracks     []*rawTrack
	// served are the SSRCs of the server's streams.
	served []uint32
}

// rawTrack writes headers and payloads as it is given them.
type rawTrack struct {
	*webrtc.TrackLocalStaticRTP
	webrtc.TrackLocalWriter
	next rtp.Header
	// repair is the SSRC of its retransmissions.
	repair uint32
}

func (t *rawTrack) Bind(bound webrtc.TrackLocalContext) (webrtc.RTPCodecParameters, error) {
	codec, err := t.TrackLocalStaticRTP.Bind(bound)
	t.TrackLocalWriter, t.repair = bound.WriteStream(), uint32(bound.SSRCRetransmission())
	t.next = rtp.Header{Version: 2, SSRC: uint32(bound.SSRC()), PayloadType: uint8(codec.PayloadType)}
	return codec, err
}

func (s *site) connectNoisyPeer(seed uint64) *noisyPeer {
	must := func(err error) {
		s.Helper()
		if err != nil {
			s.Fatal(err)
		}
	}
	engine := &webrtc.MediaEngine{}
	must(engine.RegisterDefaultCodecs())
	must(tmmbr.RegisterFeedback(engine))
	engine.RegisterFeedback(webrtc.RTCPFeedback{Type: webrtc.TypeRTCPFBTransportCC}, webrtc.RTPCodecTypeVideo)
	for _, uri := range []string{
		sdp.ABSSendTimeURI, sdp.TransportCCURI,
		"http://www.webrtc.org/experiments/rtp-hdrext/playout-delay", "urn:3gpp:video-orientation",
	} {
		must(engine.RegisterHeaderExtension(webrtc.RTPHeaderExtensionCapability{URI: uri}, webrtc.RTPCodecTypeVideo))
	}
	p := &noisyPeer{random: rand.New(rand.NewPCG(seed, 0))}
	p.connection = vnettest.NewPeerConnection(s, s.caller.Net,
		webrtc.WithMediaEngine(engine), webrtc.WithInterceptorRegistry(&interceptor.Registry{}))
	for _, mime := range []string{webrtc.MimeTypeVP8, webrtc.MimeTypeOpus} {
		static, err := webrtc.NewTrackLocalStaticRTP(webrtc.RTPCodecCapability{MimeType: mime}, mime, "noise")
		must(err)
		p.tracks = append(p.tracks, &rawTrack{TrackLocalStaticRTP: static})
		_, err = p.connection.AddTrack(p.tracks[len(p.tracks)-1])
		must(err)
	}
	offer, err := p.connection.CreateOffer(nil)
	must(err)
	must(p.connection.SetLocalDescription(offer))
	_, answer := s.want(201, "", "POST", "/whip", offer.SDP)
	for _, match := range regexp.MustCompile(`a=ssrc:(\d+) cname`).FindAllStringSubmatch(answer, -1) {
		ssrc, _ := strconv.ParseUint(match[1], 10, 32)
		p.served = append(p.served, uint32(ssrc))
	}
	must(p.connection.SetRemoteDescription(webrtc.SessionDescription{Type: webrtc.SDPTypeAnswer, SDP: answer}))
	calltest.Eventually(s, "the noisy peer connects", func() bool {
		return p.connection.ConnectionState() == webrtc.PeerConnectionStateConnected
	})
	return p
}

func (p *noisyPeer) bytes(most int) []byte {
	noise := make([]byte, p.random.IntN(most+1))
	for i := range noise {
		noise[i] = []byte{0, 0xff, byte(p.random.Uint32())}[p.random.IntN(3)]
	}
	return noise
}

func (p *noisyPeer) sendRTP(track *rawTrack) {
	track.next.SequenceNumber++
	header, payload := track.next, p.bytes(1100)
	header.Marker = p.random.IntN(2) == 0
	if header.Marker {
		track.next.Timestamp += 960
	}
	_ = header.SetExtension(uint8(1+p.random.IntN(4)), append(p.bytes(5), 0)) // it is a valid one-byte extension
	switch p.random.IntN(40) {
	case 0:
		track.next.SequenceNumber += uint16(p.random.IntN(3000))
	case 1:
		track.next.Timestamp = p.random.Uint32()
	case 2:
		header.PayloadType = uint8(p.random.IntN(128))
	case 3, 4:
		payload = p.bytes(2)
	case 5, 6, 7:
		header.SSRC, header.PayloadType, payload = track.repair, 97, p.bytes(6)
	case 8, 9, 10, 11:
		// The start of a VP8 key frame, of any size up to 16383 by 16383.
		payload = slices.Concat([]byte{0x10, 0x10, 0x02, 0x00, 0x9d, 0x01, 0x2a}, payload)
	}
	_, _ = track.TrackLocalWriter.WriteRTP(&header, payload) // Pion refuses some itself
}

// sendRTCP puts noise of a known type after a report, without which Pion would route it nowhere.
func (p *noisyPeer) sendRTCP() {
	senders := []uint32{p.tracks[0].next.SSRC, p.tracks[1].next.SSRC}
	about := p.served[p.random.IntN(len(p.served))]
	ssrcs := binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32(nil, senders[0]), about)
	body := slices.Concat(ssrcs, p.bytes(60))
	body = body[:len(body)&^3]
	kinds := [][2]byte{
		{205, 1}, {205, 3}, {205, 4}, {205, 11}, {205, 15}, {206, 1}, {206, 4}, {206, 15}, {200, 1}, {202, 1}, {207, 0},
	}
	kind := kinds[p.random.IntN(len(kinds))]
	if kind[1] == 3 && len(body) >= 12 {
		binary.BigEndian.PutUint32(body[8:], about)
	}
	noise := rtcp.RawPacket(slices.Concat([]byte{0x80 | kind[1], kind[0], 0, byte(len(body) / 4)}, body))
	block := rtcp.ReceptionReport{
		SSRC: about, FractionLost: uint8(p.random.Uint32()), LastSequenceNumber: p.random.Uint32(),
		LastSenderReport: p.random.Uint32(), Delay: p.random.Uint32(),
	}
	report := &rtcp.SenderReport{
		SSRC: senders[p.random.IntN(2)], NTPTime: p.random.Uint64(), RTPTime: p.random.Uint32(),
		Reports: []rtcp.ReceptionReport{block},
	}
	_ = p.connection.WriteRTCP([]rtcp.Packet{report, &noise}) // it fails only once the server has hung up
}

func TestMalformedPacketsHarmNoOtherCall(t *testing.T) {
	for seed := range uint64(3) {
		synctest.Test(t, func(t *testing.T) {
			s := newVirtualSite(t, func(config *server.Config, _ *vnettest.Network) { config.Call.Bounds.Max = 500_000 })
			caller, _ := s.dial("/whip")
			bystander := <-s.calls
			peer := s.connectNoisyPeer(seed)
			noisy, before := <-s.calls, heaptest.Live()
			for range 1500 {
				peer.sendRTP(peer.tracks[0])
				peer.sendRTP(peer.tracks[1])
				peer.sendRTCP()
				time.Sleep(2 * time.Millisecond)
			}
			grown, noise := heaptest.Live()-before, noisy.Report()
			if len(noise.Received.Video) == 0 {
				t.Fatal("the noisy RTP did not get through")
			}
			if noise.Control.TMMBRReceived == 0 {
				t.Fatal("the noisy RTCP did not get through")
			}
			if grown > 32<<20 {
				t.Errorf("the heap grew by %d kB", grown>>10)
			}
			s.waitForFrames(caller)
			video := bystander.Report().Received.Video[0]
			if video.FreezeCount > 0 {
				t.Errorf("the other call froze %d times", video.FreezeCount)
			}
			if video.PacketsLost > 0 {
				t.Errorf("the other call lost %d packets", video.PacketsLost)
			}
		})
	}
}
