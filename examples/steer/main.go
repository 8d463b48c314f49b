// Steer receives a browser's video, and tells the browser how fast to send it.
//
//	go run ./examples/steer [-max bits a second]
//
// A program that only receives needs package tmmbr alone. With no per-packet
// feedback, a browser leaves its own estimate aside, and follows the requests closely.
package main

import (
	"errors"
	"flag"
	"log"
	"time"

	"github.com/pion/interceptor"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/examples/internal/page"
	"github.com/vtpeer/vtpeer/interceptor/recovery"
	"github.com/vtpeer/vtpeer/interceptor/tmmbr"
)

func main() {
	most := flag.Int("max", 1_500_000, "the most to ask for, in bits a second")
	flag.Parse()
	server, err := newServer(page.Local(), *most)
	if err != nil {
		log.Fatal(err)
	}
	log.Fatal(server.ListenAndServe())
}

func newServer(settings webrtc.SettingEngine, most int) (page.Server, error) {
	receiving, err := tmmbr.NewInterceptor(tmmbr.WithBitrates(50_000, most))
	if err != nil {
		return page.Server{}, err
	}
	engine, registry := &webrtc.MediaEngine{}, &interceptor.Registry{}
	registry.Add(receiving)
	err = errors.Join(
		engine.RegisterDefaultCodecs(), tmmbr.RegisterFeedback(engine), webrtc.ConfigureNack(engine, registry),
	)
	api := webrtc.NewAPI(
		webrtc.WithMediaEngine(engine), webrtc.WithInterceptorRegistry(registry), webrtc.WithSettingEngine(settings),
	)
	return page.Server{API: api, Publish: receive}, err
}

func receive(call *page.Call) error {
	control, err := recovery.HandleOf(call.PeerConnection)
	if err != nil {
		return err
	}
	call.OnTrack(func(track *webrtc.TrackRemote, receiver *webrtc.RTPReceiver) {
		go page.Drain(receiver.Read)
		// Record or decode here, but read promptly: a packet's arrival is timed as it is read.
		page.Drain(track.Read)
	})
	if err := call.Answer(); err != nil {
		return err
	}
	for {
		select {
		case <-call.Context.Done():
			return nil
		case <-time.After(time.Second):
			stats := control.Receiving.Stats()
			log.Printf("asking for %d kbit/s (%s), getting %d kbit/s, queue %d ms",
				stats.RequestedBitrate/1000, stats.Reason, stats.ReceivedBitrate/1000, stats.QueueDelay.Milliseconds())
		}
	}
}
