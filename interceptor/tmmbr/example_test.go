package tmmbr_test

import (
	"fmt"
	"log"

	"github.com/pion/interceptor"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/interceptor/tmmbr"
)

func must(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

// A server that only receives needs this half alone. It steers browsers by REMB.
func Example() {
	engine, registry := &webrtc.MediaEngine{}, &interceptor.Registry{}
	must(engine.RegisterDefaultCodecs())
	must(tmmbr.RegisterFeedback(engine))
	receiving, err := tmmbr.NewInterceptor(tmmbr.WithBitrates(100_000, 2_500_000))
	must(err)
	receiving.OnNewPeerConnection(func(_ string, i *tmmbr.Interceptor) {
		fmt.Println(i.Stats().RequestedBitrate, "until video comes")
	})
	registry.Add(receiving)

	api := webrtc.NewAPI(webrtc.WithMediaEngine(engine), webrtc.WithInterceptorRegistry(registry))
	connection, err := api.NewPeerConnection(webrtc.Configuration{})
	must(err)
	must(connection.Close())
	// Output: 0 until video comes
}

func ExampleCutMaxPacketRate() {
	fmt.Println(tmmbr.CutMaxPacketRate("a=rtcp-fb:96 ccm tmmbr smaxpr=120"))
	// Output: a=rtcp-fb:96 ccm tmmbr 120
}
