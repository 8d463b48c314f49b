package room_test

import (
	"testing"
	"time"

	"github.com/pion/interceptor"
	"github.com/pion/rtcp"
	"github.com/pion/rtp"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/call"
	"github.com/vtpeer/vtpeer/internal/codec/vp8"
	"github.com/vtpeer/vtpeer/internal/rtp/rtptime"
	"github.com/vtpeer/vtpeer/internal/testutil/vnettest"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

// connect answers the offer of a plain peer connection.
func (m *meeting) connect(peer *webrtc.PeerConnection) {
	offer, err := peer.CreateOffer(nil)
	want.NoError(m, err)
	gathered := webrtc.GatheringCompletePromise(peer)
	want.NoError(m, peer.SetLocalDescription(offer))
	<-gathered
	config := m.server
	config.Member = m.room.Admit(m.guest)
	served, answer, err := call.Answer(m.Context(), config, peer.LocalDescription().SDP)
	want.NoError(m, err)
	m.present[served] = true
	want.NoError(m, peer.SetRemoteDescription(webrtc.SessionDescription{Type: webrtc.SDPTypeAnswer, SDP: answer}))
	<-served.Connected()
}

// A viewer can put sound and picture together only if it learns how long each took to leave its publisher.
func TestSenderReportsKeepThePublishersTiming(t *testing.T) {
	const frameTime, lag = 40 * time.Millisecond, 200 * time.Millisecond
	inMeeting(t, func(m *meeting) {
		viewer := m.viewer("delay=1ms")
		peer := vnettest.NewPeerConnection(m, m.client.Net, webrtc.WithInterceptorRegistry(&interceptor.Registry{}))
		track, err := webrtc.NewTrackLocalStaticRTP(webrtc.RTPCodecCapability{MimeType: webrtc.MimeTypeVP8}, "v", "s")
		want.NoError(m, err)
		out, err := peer.AddTrack(track)
		want.NoError(m, err)
		m.connect(peer)
		for i := range 250 {
			timestamp := rtptime.Ticks(time.Duration(i)*frameTime, vp8.Codec.ClockRate)
			want.NoError(m, track.WriteRTP(&rtp.Packet{
				Header:  rtp.Header{Version: 2, SequenceNumber: uint16(i), Timestamp: timestamp, Marker: true},
				Payload: vp8.Codec.Video.AppendFiller([]byte{0x10}, 100, i%10 == 0),
			}))
			want.NoError(m, peer.WriteRTCP([]rtcp.Packet{&rtcp.SenderReport{
				SSRC: uint32(out.GetParameters().Encodings[0].SSRC), NTPTime: rtptime.ToNTP(time.Now()),
				RTPTime: timestamp + rtptime.Ticks(lag, vp8.Codec.ClockRate),
			}}))
			time.Sleep(frameTime)
		}
		video := viewer.Report().Received.Video[0]
		want.Between(m, "ms from capture until it left", video.CaptureDelayP95-video.PlayoutDelayP95, 190, 215)
	})
}
