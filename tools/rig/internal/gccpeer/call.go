// Package gccpeer is a Pion peer with Pion's own congestion controller. It sends no sound,
// and its frames are filler of exactly the target size, which favours the controller.
package gccpeer

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"

	"github.com/pion/interceptor"
	"github.com/pion/interceptor/pkg/cc"
	"github.com/pion/interceptor/pkg/gcc"
	"github.com/pion/webrtc/v4"
	"github.com/pion/webrtc/v4/pkg/media"
)

const (
	frameRate          = 30
	startRate, minRate = 300_000, 100_000
)

// Call sends video to a WHIP endpoint until the context ends.
func Call(ctx context.Context, url string, maxKbps int) error {
	engine, registry := &webrtc.MediaEngine{}, &interceptor.Registry{}
	controller, err := cc.NewInterceptor(func() (cc.BandwidthEstimator, error) {
		return gcc.NewSendSideBWE(gcc.SendSideBWEInitialBitrate(startRate),
			gcc.SendSideBWEMinBitrate(minRate), gcc.SendSideBWEMaxBitrate(maxKbps*1000))
	})
	if err != nil {
		return err
	}
	var estimator cc.BandwidthEstimator
	controller.OnNewPeerConnection(func(_ string, e cc.BandwidthEstimator) { estimator = e })
	registry.Add(controller)
	if err := webrtc.ConfigureTWCCHeaderExtensionSender(engine, registry); err != nil {
		return err
	}
	connection, err := newConnection(engine, registry)
	if err != nil {
		return err
	}
	defer connection.Close()
	vp8 := webrtc.RTPCodecCapability{MimeType: webrtc.MimeTypeVP8}
	track, err := webrtc.NewTrackLocalStaticSample(vp8, "video", "gcc")
	if err != nil {
		return err
	}
	sender, err := connection.AddTrack(track)
	if err != nil {
		return err
	}
	go drain(sender.Read)
	if err := offer(connection, url); err != nil {
		return err
	}
	for connection.ConnectionState() != webrtc.PeerConnectionStateConnected && ctx.Err() == nil {
		time.Sleep(10 * time.Millisecond)
	}
	return sendFiller(ctx, track, estimator)
}

func offer(connection *webrtc.PeerConnection, url string) error {
	sdp, err := describe(connection, func() (webrtc.SessionDescription, error) { return connection.CreateOffer(nil) })
	if err != nil {
		return err
	}
	reply, err := http.Post(url, "application/sdp", strings.NewReader(sdp))
	if err != nil {
		return err
	}
	defer reply.Body.Close()
	answer, err := io.ReadAll(reply.Body)
	if err != nil {
		return err
	}
	if reply.StatusCode != http.StatusCreated {
		return fmt.Errorf("%s: %s", reply.Status, answer)
	}
	return connection.SetRemoteDescription(webrtc.SessionDescription{Type: webrtc.SDPTypeAnswer, SDP: string(answer)})
}

func sendFiller(ctx context.Context, track *webrtc.TrackLocalStaticSample, estimator cc.BandwidthEstimator) error {
	for last, frames := time.Now(), time.Tick(time.Second/frameRate); ctx.Err() == nil; {
		now := <-frames
		filler := make([]byte, estimator.GetTargetBitrate()/8/frameRate)
		if err := track.WriteSample(media.Sample{Data: filler, Duration: now.Sub(last)}); err != nil {
			return err
		}
		last = now
	}
	return ctx.Err()
}
