package sender_test

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pion/rtcp"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/receiver"
)

func TestKeyFrameRequestsAreRateLimited(t *testing.T) {
	fir := func(ssrc uint32, number int) rtcp.Packet {
		return &rtcp.FullIntraRequest{FIR: []rtcp.FIREntry{{SSRC: ssrc, SequenceNumber: uint8(number)}}}
	}
	for name, c := range map[string]struct {
		request     func(ssrc uint32, n int) rtcp.Packet
		least, most int
	}{
		"PLI":            {func(ssrc uint32, _ int) rtcp.Packet { return &rtcp.PictureLossIndication{MediaSSRC: ssrc} }, 8, 11},
		"FIR":            {fir, 8, 11},
		"a repeated FIR": {func(ssrc uint32, _ int) rtcp.Packet { return fir(ssrc, 7) }, 4, 5},
	} {
		synctest.Test(t, func(t *testing.T) {
			s, b, r := controlled(t, time.Now)
			check(t, s.AddFiller())
			b.connection.OnTrack(func(track *webrtc.TrackRemote, from *webrtc.RTPReceiver) { _ = r.Play(track, from, receiver.Sink{}) })
			b.connect()
			ctx, stop := context.WithCancel(t.Context())
			defer stop()
			go s.Run(ctx) //nolint:errcheck // filler cannot fail
			time.Sleep(time.Second)
			for n := range 500 {
				check(t, b.connection.WriteRTCP([]rtcp.Packet{c.request(s.Stats().Video[0].SSRC, n)}))
				time.Sleep(10 * time.Millisecond)
			}
			if answered := r.Stats().Video[0].KeyFramesDecoded - 1; answered < c.least || answered > c.most {
				t.Errorf("%s: 500 in 5 s drew %d key frames", name, answered)
			}
		})
	}
}
