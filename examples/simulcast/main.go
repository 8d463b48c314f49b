// Simulcast takes three layers of VP8 from one browser, and forwards to each viewer the best that its link can carry.
//
//	go run ./examples/simulcast
package main

import (
	"errors"
	"flag"
	"log"

	"github.com/pion/interceptor"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/examples/internal/page"
	"github.com/vtpeer/vtpeer/interceptor/recovery"
)

var (
	vp8 = webrtc.RTPCodecCapability{MimeType: webrtc.MimeTypeVP8, ClockRate: 90000}
	// rtx also carries the probes that find room for a higher layer.
	rtx = webrtc.RTPCodecCapability{MimeType: webrtc.MimeTypeRTX, ClockRate: 90000, SDPFmtpLine: "apt=96"}
)

func main() {
	flag.Parse()
	server, err := newServer(page.Local())
	if err != nil {
		log.Fatal(err)
	}
	log.Fatal(server.ListenAndServe())
}

func newServer(settings webrtc.SettingEngine) (page.Server, error) {
	engine, registry := &webrtc.MediaEngine{}, &interceptor.Registry{}
	_, _, err := recovery.Configure(engine, registry, nil, recovery.WithBitrates(50_000, 300_000, 10_000_000))
	err = errors.Join(err,
		engine.RegisterCodec(webrtc.RTPCodecParameters{RTPCodecCapability: vp8, PayloadType: 96}, webrtc.RTPCodecTypeVideo),
		engine.RegisterCodec(webrtc.RTPCodecParameters{RTPCodecCapability: rtx, PayloadType: 97}, webrtc.RTPCodecTypeVideo),
		webrtc.RegisterDefaultInterceptors(engine, registry),
	)
	api := webrtc.NewAPI(
		webrtc.WithMediaEngine(engine), webrtc.WithInterceptorRegistry(registry), webrtc.WithSettingEngine(settings),
	)
	room := &room{}
	return page.Server{API: api, Publish: room.publish, Watch: room.watch, Simulcast: true}, err
}
