package sender_test

import (
	"fmt"
	"image"
	"math/rand/v2"
	"net"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pion/interceptor"
	"github.com/pion/interceptor/pkg/nack"
	"github.com/pion/rtcp"
	"github.com/pion/rtp"
	"github.com/pion/sdp/v3"
	"github.com/pion/transport/v5"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/interceptor/recovery"
	"github.com/vtpeer/vtpeer/internal/rtp/fec"
	"github.com/vtpeer/vtpeer/internal/rtp/mtu"
	"github.com/vtpeer/vtpeer/internal/testutil/vnettest"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
	"github.com/vtpeer/vtpeer/internal/video/picture"
	"github.com/vtpeer/vtpeer/sender"
)

// measuring is a host that notes the largest datagram that it sends.
type measuring struct {
	transport.Net
	largest *atomic.Int64
}

type measuringConn struct {
	transport.UDPConn
	largest *atomic.Int64
}

func (m measuring) ListenUDP(network string, address *net.UDPAddr) (transport.UDPConn, error) {
	conn, err := m.Net.ListenUDP(network, address)
	return measuringConn{conn, m.largest}, err
}

func (c measuringConn) WriteTo(datagram []byte, to net.Addr) (int, error) {
	if isRTPOrRTCP := datagram[0]>>6 == 2; isRTPOrRTCP && int64(len(datagram)) > c.largest.Load() {
		c.largest.Store(int64(len(datagram)))
	}
	return c.UDPConn.WriteTo(datagram, to)
}

// repaired is a Sender with every kind of repair and header extension, and a peer that only reads.
type repaired struct {
	*sender.Sender
	near, far *webrtc.PeerConnection
	// tap sees retransmissions too.
	tap     *tap
	largest atomic.Int64
}

func newRepaired(t *testing.T, controller sender.Controller) *repaired {
	newRepairingEngine := func() *webrtc.MediaEngine {
		engine := newEngine(t, sdp.ABSSendTimeURI, sdp.TransportCCURI, sdp.SDESMidURI, sender.LatticeURI)
		want.NoError(t, engine.RegisterHeaderExtension(webrtc.RTPHeaderExtensionCapability{URI: sdp.SDESMidURI}, audio))
		for id, c := range map[uint8]webrtc.RTPCodecCapability{
			116: {MimeType: fec.MimeTypeRED}, 118: {MimeType: webrtc.MimeTypeUlpFEC},
		} {
			c.ClockRate = 90000
			register(t, engine, video, id, c)
		}
		for _, id := range []uint8{96, 116} {
			rtx := webrtc.RTPCodecCapability{MimeType: webrtc.MimeTypeRTX, ClockRate: 90000}
			rtx.SDPFmtpLine = fmt.Sprint("apt=", id)
			register(t, engine, video, id+1, rtx)
		}
		engine.RegisterFeedback(webrtc.RTCPFeedback{Type: "nack"}, video)
		return engine
	}
	r := &repaired{tap: newTap()}
	pacer, err := recovery.NewInterceptor(recovery.WithBitrates(20e6, 20e6, 20e6))
	want.NoError(t, err)
	responder, err := nack.NewResponderInterceptor()
	want.NoError(t, err)
	interceptors := &interceptor.Registry{}
	for _, factory := range []interceptor.Factory{r.tap, pacer, responder} {
		interceptors.Add(factory)
	}
	near, far := vnettest.Hosts(t)
	r.near = vnettest.NewPeerConnection(t, measuring{near, &r.largest}, api(newRepairingEngine(), interceptors)...)
	r.far = vnettest.NewPeerConnection(t, far, api(newRepairingEngine(), &interceptor.Registry{})...)
	r.Sender = sender.New(r.near, controller)
	return r
}

// askForAll has every packet of the video sent again, and returns the originals and the copies.
func (r *repaired) askForAll(t *testing.T) (originals, copies []*rtp.Packet) {
	ssrc := r.Stats().Video[0].SSRC
	originals = r.tap.stream(ssrc).packets
	for _, p := range originals {
		request := &rtcp.TransportLayerNack{MediaSSRC: ssrc, Nacks: []rtcp.NackPair{{PacketID: p.SequenceNumber}}}
		want.NoError(t, r.far.WriteRTCP([]rtcp.Packet{request}))
		time.Sleep(ms)
	}
	time.Sleep(100 * ms)
	return originals, r.tap.stream(ssrc).packets[len(originals):]
}

var extensionID = regexp.MustCompile(`a=extmap:(\d+) `)

// withTwoByteIDs gives an answer's header extensions IDs that only the two-byte form can carry.
func withTwoByteIDs(answer string) string {
	return extensionID.ReplaceAllString(answer, "a=extmap:10${1} ")
}

func noise(frame int) *image.YCbCr {
	p := picture.Reuse(nil, image.Pt(320, 240))
	_, _ = rand.NewChaCha8([32]byte{byte(frame)}).Read(p.Y)
	return p
}

func TestLatticesTheirParitiesAndRetransmissionsOfBothFitTheLeastMTU(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRepaired(t, fixed(6e6))
		want.NoError(t, r.AddVideoWith(paint(noise), sender.VideoOptions{Lattice: sender.LatticeOptions{Shape: "2x1"}}))
		want.NoError(t, r.near.GetTransceivers()[0].SetMid(strings.Repeat("m", mtu.MaxID)))
		connectWith(t, r.near, r.far, withTwoByteIDs)
		stop := background(t, r.Run)
		time.Sleep(600 * ms)
		stop()
		time.Sleep(100 * ms)
		originals, copies := r.askForAll(t)

		want.AtLeast(t, "parities", r.Stats().Video[0].FECPacketsSent, 10)
		want.Equal(t, "retransmissions", len(copies), len(originals))
		want.Equal(t, "the form of the extensions", originals[0].ExtensionProfile, rtp.ExtensionProfileTwoByte)
		want.Equal(t, "their number", len(originals[0].Extensions), 4)
		want.Between(t, "the largest datagram", r.largest.Load(), mtu.MaxPayload, 1232)
	})
}

func TestSoundFitsTheLeastMTUAtAnyRate(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRepaired(t, talkative{rate: 510e3, packet: 60 * ms})
		want.NoError(t, r.AddAudio(&voice{amplitude: 12000}))
		vnettest.Connect(t, r.near, r.far)
		background(t, r.Run)
		time.Sleep(500 * ms)
		want.Between(t, "the largest datagram", r.largest.Load(), 800, 1232)
	})
}

// midOf returns the MID that a packet of one of the tracks carries.
func (r *repaired) midOf(track int, p *rtp.Packet) string {
	for _, extension := range r.near.GetSenders()[track].GetParameters().HeaderExtensions {
		if extension.URI == sdp.SDESMidURI {
			return string(p.GetExtension(uint8(extension.ID)))
		}
	}
	return ""
}

func TestVideoAlwaysNamesItsSectionAndSoundUntilThePeerHasReportedOnIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRepaired(t, fixed(300e3))
		want.NoError(t, r.AddFiller())
		want.NoError(t, r.AddAudio(&voice{amplitude: 6000}))
		vnettest.Connect(t, r.near, r.far)
		stop := background(t, r.Run)
		time.Sleep(210 * ms)
		stats := r.Stats()
		for _, ssrc := range []uint32{stats.Video[0].SSRC, stats.Audio[0].SSRC} {
			report := &rtcp.ReceiverReport{Reports: []rtcp.ReceptionReport{{SSRC: ssrc, LastSequenceNumber: 1}}}
			want.NoError(t, r.far.WriteRTCP([]rtcp.Packet{report}))
		}
		time.Sleep(200 * ms)
		stop()

		originals, copies := r.askForAll(t)
		want.AtLeast(t, "retransmissions", len(copies), 20)
		for _, p := range append(copies, originals...) {
			want.Equal(t, "the MID of video", r.midOf(0, p), "0")
		}
		sound := r.tap.stream(stats.Audio[0].SSRC).packets
		want.Equal(t, "the MID of sound before the report", r.midOf(1, sound[9]), "1")
		want.Equal(t, "the MID of sound after it", r.midOf(1, sound[len(sound)-1]), "")
	})
}
