package dial_test

import (
	"bytes"
	"cmp"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pion/ice/v4"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/signaling/dial"
	"github.com/vtpeer/vtpeer/internal/signaling/whip"
	"github.com/vtpeer/vtpeer/internal/testutil/calltest"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

// ingest is a media server as many are: ICE-lite, receiving only, with Pion's defaults and no session URL.
func (s *scene) ingest(packets *[2]atomic.Int32) whip.Endpoint {
	var settings webrtc.SettingEngine
	settings.SetNet(s.far.Net)
	settings.SetLite(true)
	settings.SetICEMulticastDNSMode(ice.MulticastDNSModeDisabled)
	pc, err := webrtc.NewAPI(webrtc.WithSettingEngine(settings)).NewPeerConnection(webrtc.Configuration{})
	if err != nil {
		s.Fatal(err)
	}
	s.Cleanup(func() { _ = pc.GracefulClose() })
	pc.OnTrack(func(track *webrtc.TrackRemote, _ *webrtc.RTPReceiver) {
		for _, _, err := track.ReadRTP(); err == nil; _, _, err = track.ReadRTP() {
			packets[track.Kind()-webrtc.RTPCodecTypeAudio].Add(1)
		}
	})
	url, _ := whip.ParseURL("http://far/ingest")
	var handler http.HandlerFunc = func(w http.ResponseWriter, r *http.Request) {
		offer, _ := io.ReadAll(r.Body)
		offerErr := pc.SetRemoteDescription(webrtc.SessionDescription{Type: webrtc.SDPTypeOffer, SDP: string(offer)})
		answer, answerErr := pc.CreateAnswer(nil)
		if err := cmp.Or(offerErr, answerErr, pc.SetLocalDescription(answer)); err != nil {
			http.Error(w, err.Error(), http.StatusBadRequest)
			return
		}
		<-webrtc.GatheringCompletePromise(pc)
		_, _ = io.WriteString(w, pc.LocalDescription().SDP)
	}
	return whip.Endpoint{URL: url, Transport: calltest.Transport{Handler: handler}}
}

func TestPublishingToALiteServerThatOnlyReceives(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newScene(t)
		var packets [2]atomic.Int32
		c, err := dial.Dial(t.Context(), s.ingest(&packets), s.near)
		if err != nil {
			t.Fatal(err)
		}
		time.Sleep(8 * time.Second)
		if err := c.Close(); err != nil {
			t.Error(err)
		}
		if audio := packets[0].Load(); audio < 100 {
			t.Errorf("%d packets of sound came", audio)
		}
		if video := packets[1].Load(); video < 300 {
			t.Errorf("%d packets of video came", video)
		}
		if !c.Report().CarriedMedia() {
			t.Errorf("the caller does not know that its media came: %+v", c.Report().Control)
		}
	})
}

func TestASendOnlyCallAsksForNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newScene(t)
		s.near.SendOnly, s.near.Audio = true, "none"
		s.serve()
		caller, err := dial.Dial(t.Context(), s.endpoint, s.near)
		if err != nil {
			t.Fatal(err)
		}
		defer caller.Close()
		time.Sleep(2 * time.Second)
		near, far := caller.Report(), s.callee.Report()
		want.Equal(t, "offers to send only", s.count("POST", "a=sendonly"), 1)
		want.Equal(t, "offers to receive", s.count("POST", "a=recvonly")+s.count("POST", "a=sendrecv"), 0)
		want.Equal(t, "tracks from the server", len(far.Sent.Video)+len(far.Sent.Audio), 0)
		want.Between(t, "the count of frames at the server", far.Received.Video[0].FramesDecoded, 40, 61)
		if !near.CarriedMedia() {
			t.Errorf("the caller does not know that its media came: %+v", near.Control)
		}
	})
}

func TestALinksOutagesWaitForTheCallToConnect(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newScene(t)
		s.near.Link = calltest.Link(t, "rate=2M/0@3s,delay=10ms")
		s.front = func(w http.ResponseWriter, r *http.Request, server http.Handler) {
			if r.Method == http.MethodPost {
				time.Sleep(4 * time.Second)
			}
			server.ServeHTTP(w, r)
		}
		_, callee := s.dial()
		time.Sleep(4 * time.Second)
		if frames := callee.Report().Received.Video[0].FramesDecoded; frames < 75 || frames > 95 {
			t.Errorf("%d frames crossed a link that is up for 3 s", frames)
		}
	})
}

func TestStreamsThatNoDescriptionNamesArePlayedBeforeAndAfterARestart(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newScene(t)
		s.front = func(w http.ResponseWriter, r *http.Request, server http.Handler) {
			body, _ := io.ReadAll(r.Body)
			r.Body = io.NopCloser(strings.NewReader(withoutSSRCs(string(body))))
			rewrite(w, r, server, func(response *httptest.ResponseRecorder) {
				response.Body = bytes.NewBufferString(withoutSSRCs(response.Body.String()))
			})
		}
		s.near.Link = calltest.Link(t, "delay=10ms,loss=3%") // so that there are retransmissions too
		caller := s.dialAndLoseThePath()
		want.Len(t, "the caller's video tracks", caller.Report().Received.Video, 1)
		want.Len(t, "the server's video tracks", s.callee.Report().Received.Video, 1)
	})
}
