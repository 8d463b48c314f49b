package main

import (
	"errors"
	"testing"

	"github.com/pion/interceptor"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/examples/internal/exampletest"
	"github.com/vtpeer/vtpeer/examples/internal/page"
	"github.com/vtpeer/vtpeer/interceptor/recovery"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

// With no retransmissions, a loss that FEC does not repair stops the picture until the next key frame.
func TestChromiumRepairsLossesByFlexFECAlone(t *testing.T) {
	settings, _ := exampletest.Loopback(t, "rate=10M,delay=10ms,send.loss=3%")
	all, err := pattern()
	want.NoError(t, err)
	one := &clip{all.files[1:2], all.bitrates[1:2], all.frameTime}

	engine, registry := &webrtc.MediaEngine{}, &interceptor.Registry{}
	vp8 := webrtc.RTPCodecCapability{MimeType: webrtc.MimeTypeVP8, ClockRate: 90000}
	_, _, err = recovery.Configure(engine, registry, nil, recovery.WithBitrates(50_000, 2_000_000, 5_000_000))
	want.NoError(t, errors.Join(err,
		engine.RegisterCodec(webrtc.RTPCodecParameters{RTPCodecCapability: vp8, PayloadType: 96}, webrtc.RTPCodecTypeVideo),
		webrtc.ConfigureFlexFEC03(49, engine, registry),
	))
	api := webrtc.NewAPI(
		webrtc.WithMediaEngine(engine), webrtc.WithInterceptorRegistry(registry), webrtc.WithSettingEngine(settings),
	)
	browser := exampletest.Visit(t, page.Server{API: api, Watch: one.play})
	browser.Await(`await stat("inbound-rtp", "packetsLost") >= 10`)
	// Each run of 15 frames has one key frame, and without FEC half of a run would be lost.
	browser.Await(`await stat("inbound-rtp", "framesDecoded") > 12 * await stat("inbound-rtp", "keyFramesDecoded")`)
}
