package sender_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/pion/interceptor"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/interceptor/recovery"
	"github.com/vtpeer/vtpeer/receiver"
	"github.com/vtpeer/vtpeer/sender"
)

// One end of a two-way call, but for its signalling.
func Example() {
	must := func(err error) {
		if err != nil {
			log.Fatal(err)
		}
	}
	engine, registry := &webrtc.MediaEngine{}, &interceptor.Registry{}
	must(engine.RegisterDefaultCodecs())
	_, _, err := recovery.Configure(engine, registry, nil)
	must(err)
	must(webrtc.ConfigureNack(engine, registry))
	api := webrtc.NewAPI(webrtc.WithMediaEngine(engine), webrtc.WithInterceptorRegistry(registry))
	connection, err := api.NewPeerConnection(webrtc.Configuration{})
	must(err)
	defer connection.Close()

	control, err := recovery.HandleOf(connection)
	must(err)
	s, r := sender.New(connection, control.Sending), receiver.New(connection, control.Receiving)
	must(s.AddFiller()) // or AddVideo and AddAudio, with your own sources
	connection.OnTrack(func(track *webrtc.TrackRemote, from *webrtc.RTPReceiver) {
		must(r.Play(track, from, receiver.Sink{}))
	})

	// Negotiate, and once connected:
	ctx, stop := context.WithTimeout(context.Background(), 100*time.Millisecond)
	defer stop()
	must(s.Run(ctx))
	fmt.Println(len(s.Stats().Video), "video track")
	// Output: 1 video track
}
