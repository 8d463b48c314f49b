package call_test

import (
	"net/netip"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/interceptor/tmmbr"
	"github.com/vtpeer/vtpeer/internal/call"
	"github.com/vtpeer/vtpeer/internal/testutil/calltest"
	"github.com/vtpeer/vtpeer/internal/testutil/heaptest"
	"github.com/vtpeer/vtpeer/internal/testutil/logtest"
	"github.com/vtpeer/vtpeer/internal/testutil/vnettest"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

// reflector is a plain Pion peer that sends a call's packets back to it.
type reflector struct {
	*webrtc.PeerConnection
	call *call.Call
	log  logtest.Book
	// shift is added to the SSRC, the sequence number and the timestamp of each packet that it sends.
	shift atomic.Uint32
	// deaf loses all that is sent to it.
	deaf atomic.Bool
}

// reflectedTrack writes headers as it is given them.
type reflectedTrack struct {
	*webrtc.TrackLocalStaticRTP
	bound webrtc.TrackLocalContext
}

func (r *reflectedTrack) Bind(bound webrtc.TrackLocalContext) (webrtc.RTPCodecParameters, error) {
	r.bound = bound
	return r.TrackLocalStaticRTP.Bind(bound)
}

func connectReflector(t *testing.T, editOffer func(string) string) *reflector {
	const own = "198.51.100.1"
	network := vnettest.New(t)
	near, far := network.Host(own), network.Host("198.51.100.2")
	engine := &webrtc.MediaEngine{}
	want.NoError(t, engine.RegisterDefaultCodecs())
	want.NoError(t, tmmbr.RegisterFeedback(engine))
	r := &reflector{PeerConnection: vnettest.NewPeerConnection(t, near, webrtc.WithMediaEngine(engine))}
	network.Drop(func(_, to netip.AddrPort) bool { return r.deaf.Load() && to.Addr().String() == own })
	tracks := map[webrtc.RTPCodecType]*reflectedTrack{}
	for _, mime := range []string{webrtc.MimeTypeVP8, webrtc.MimeTypeOpus} {
		static, err := webrtc.NewTrackLocalStaticRTP(webrtc.RTPCodecCapability{MimeType: mime}, mime, "reflector")
		want.NoError(t, err)
		tracks[static.Kind()] = &reflectedTrack{TrackLocalStaticRTP: static}
		_, err = r.AddTrack(tracks[static.Kind()])
		want.NoError(t, err)
	}
	r.OnTrack(func(in *webrtc.TrackRemote, _ *webrtc.RTPReceiver) { r.reflect(in, tracks[in.Kind()].bound) })

	offer, err := r.CreateOffer(nil)
	want.NoError(t, err)
	want.NoError(t, r.SetLocalDescription(offer))
	config := calltest.On(far)
	config.Log, config.Bounds.Max = r.log.Logger(), 500_000
	answer := webrtc.SessionDescription{Type: webrtc.SDPTypeAnswer}
	r.call, answer.SDP, err = call.Answer(t.Context(), config, editOffer(offer.SDP))
	want.NoError(t, err)
	t.Cleanup(func() { r.call.Close() })
	want.NoError(t, r.SetRemoteDescription(answer))
	calltest.WaitForMedia(t, r.call)
	return r
}

func (r *reflector) reflect(in *webrtc.TrackRemote, out webrtc.TrackLocalContext) {
	var shift uint32
	for {
		packet, _, err := in.ReadRTP()
		if err != nil {
			return
		}
		header := rtp.Header{
			Version: 2, PayloadType: packet.PayloadType, Marker: packet.Marker, SSRC: uint32(out.SSRC()) + shift,
			SequenceNumber: packet.SequenceNumber + uint16(shift), Timestamp: packet.Timestamp + shift,
		}
		_, _ = out.WriteStream().WriteRTP(&header, packet.Payload) // it fails only as the test ends
		// A new source begins between frames, and soon has a key frame.
		if next := r.shift.Load(); next != shift && (packet.Marker || in.Kind() == webrtc.RTPCodecTypeAudio) {
			shift = next
			_ = r.WriteRTCP([]rtcp.Packet{&rtcp.PictureLossIndication{MediaSSRC: packet.SSRC}})
		}
	}
}

func TestMediaGoesOnWhenItsSSRCChanges(t *testing.T) {
	const shift = 0xC000_FFF0 // the numbers go a little back, and the timestamps far
	for name, edit := range map[string]func(string) string{
		"declared":   strings.Clone,
		"undeclared": func(offer string) string { return regexp.MustCompile(`a=ssrc.*\n`).ReplaceAllString(offer, "") },
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				peer := connectReflector(t, edit)
				time.Sleep(2 * time.Second)
				framesBefore, samplesBefore := calltest.Decoded(peer.call)
				before := peer.call.Report().Received
				peer.shift.Store(shift)
				time.Sleep(3 * time.Second)
				frames, samples := calltest.Decoded(peer.call)
				after := peer.call.Report().Received

				want.AtLeast(t, "frames in 3 s", frames-framesBefore, 80)
				want.AtLeast(t, "samples in 3 s", samples-samplesBefore, 135_000)
				want.Len(t, "videos", after.Video, 1)
				want.Len(t, "sounds", after.Audio, 1)
				want.Equal(t, "packets lost", after.Video[0].PacketsLost+after.Audio[0].PacketsLost, 0)
				want.Equal(t, "the SSRC in the report", after.Video[0].SSRC, before.Video[0].SSRC+shift)
				want.Equal(t, "lines logged", strings.Count(peer.log.String(), "SSRC changed"), 2)
			})
		})
	}
}

func TestATMMBRThatNamesNoStreamIsObeyed(t *testing.T) {
	for name, front := range map[string][]rtcp.Packet{
		"alone":              nil,
		"behind an empty RR": {&rtcp.ReceiverReport{SSRC: 1}},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				const limit = 120_000
				peer := connectReflector(t, strings.Clone)
				before := peer.call.Report()
				want.AtLeast(t, "the target before", before.Control.TargetBitrate, 2*limit)
				entry := tmmbr.NewEntry(before.Sent.Video[0].SSRC, limit, 40)
				request := &tmmbr.Request{SenderSSRC: 1, Entries: []tmmbr.Entry{entry}}
				want.NoError(t, peer.WriteRTCP(append(front, request)))
				time.Sleep(time.Second)
				want.AtMost(t, "the target after", peer.call.Report().Control.TargetBitrate, limit)
			})
		})
	}
}

// madeUp returns a compound with a packet of each type that is sent by, or names, an SSRC.
// It begins with a fixed one, since the test's own SRTCP would grow with each that stood first.
func madeUp(ssrc, video uint32) []rtcp.Packet {
	entries := []tmmbr.Entry{tmmbr.NewEntry(video, 1_000_000+uint64(ssrc), 40), tmmbr.NewEntry(ssrc, 1_000_000, 40)}
	return []rtcp.Packet{
		&rtcp.ReceiverReport{SSRC: 1},
		&rtcp.SenderReport{SSRC: ssrc, Reports: []rtcp.ReceptionReport{{SSRC: ssrc}}},
		rtcp.NewCNAMESourceDescription(ssrc, "name"),
		&rtcp.PictureLossIndication{SenderSSRC: ssrc, MediaSSRC: ssrc},
		&rtcp.TransportLayerNack{SenderSSRC: ssrc, MediaSSRC: ssrc, Nacks: []rtcp.NackPair{{}}},
		&rtcp.ReceiverEstimatedMaximumBitrate{SenderSSRC: ssrc, Bitrate: 1e6, SSRCs: []uint32{ssrc}},
		&tmmbr.Request{SenderSSRC: ssrc, Entries: entries},
		&tmmbr.Notification{SenderSSRC: ssrc, Entries: entries},
		&rtcp.ExtendedReport{SenderSSRC: ssrc, Reports: []rtcp.ReportBlock{
			&rtcp.ReceiverReferenceTimeReportBlock{NTPTimestamp: 1 << 32},
			&rtcp.DLRRReportBlock{Reports: []rtcp.DLRRReport{{SSRC: ssrc}}},
		}},
	}
}

func TestSSRCsThatOnlyRTCPNamesCostACallNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		peer := connectReflector(t, strings.Clone)
		video := peer.call.Report().Sent.Video[0].SSRC
		flood := func(first, count uint32) (heap int64) {
			for ssrc := first; ssrc < first+count; ssrc++ {
				want.NoError(t, peer.WriteRTCP(madeUp(ssrc, video)))
				time.Sleep(20 * time.Microsecond)
			}
			return heaptest.Live()
		}
		peer.deaf.Store(true) // its own Pion would keep a buffer for each SSRC that the call answers
		before := flood(100, 1000)
		want.Under(t, "bytes that the heap grew by", flood(2000, 15_000)-before, 300_000)
		peer.deaf.Store(false)
		want.NoError(t, peer.WriteRTCP([]rtcp.Packet{&rtcp.PictureLossIndication{MediaSSRC: video}}))
		calltest.WaitForMedia(t, peer.call)
		want.NoError(t, peer.call.Close())
	})
}

func TestAPeerThatMakesUpStreamsIsHungUpOn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		peer := connectReflector(t, strings.Clone)
		for range 1000 {
			peer.shift.Add(1)
			time.Sleep(20 * time.Millisecond)
		}
		want.Error(t, peer.call.Close(), "limit of 1000 streams")
	})
}
