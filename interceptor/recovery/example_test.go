package recovery_test

import (
	"fmt"
	"log"

	"github.com/pion/interceptor"
	"github.com/pion/interceptor/pkg/cc"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/interceptor/recovery"
	"github.com/vtpeer/vtpeer/interceptor/tmmbr"
)

func must(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func ExampleConfigure() {
	engine, registry := &webrtc.MediaEngine{}, &interceptor.Registry{}
	must(engine.RegisterDefaultCodecs())
	must(webrtc.RegisterDefaultInterceptors(engine, registry))
	targets := make(chan int, 1)
	_, _, err := recovery.Configure(engine, registry, func(_ string, bitrate int) {
		select { // A real program sets its encoder's rate here.
		case targets <- bitrate:
		default:
		}
	})
	must(err)

	api := webrtc.NewAPI(webrtc.WithMediaEngine(engine), webrtc.WithInterceptorRegistry(registry))
	connection, err := api.NewPeerConnection(webrtc.Configuration{})
	must(err)
	defer connection.Close()

	control, err := recovery.HandleOf(connection)
	must(err)

	// Add tracks, and read their RTCP.
	fmt.Println(<-targets, control.Sending.TargetBitrate())
	// Output: 300000 300000
}

func ExampleNewBandwidthEstimator() {
	controller, err := cc.NewInterceptor(func() (cc.BandwidthEstimator, error) {
		// This was gcc.NewSendSideBWE(gcc.SendSideBWEInitialBitrate(500_000)).
		return recovery.NewBandwidthEstimator(recovery.WithBitrates(100_000, 500_000, 4_000_000))
	})
	must(err)
	controller.OnNewPeerConnection(func(_ string, estimator cc.BandwidthEstimator) {
		fmt.Println(estimator.GetTargetBitrate())
	})

	engine, registry := &webrtc.MediaEngine{}, &interceptor.Registry{}
	must(engine.RegisterDefaultCodecs())
	registry.Add(controller)
	must(webrtc.RegisterDefaultInterceptors(engine, registry))
	api := webrtc.NewAPI(webrtc.WithMediaEngine(engine), webrtc.WithInterceptorRegistry(registry))
	connection, err := api.NewPeerConnection(webrtc.Configuration{})
	must(err)
	must(connection.Close())
	// Output: 500000
}

// The two halves can also be added by hand, each with its own options, or either alone.
func Example() {
	engine, registry := &webrtc.MediaEngine{}, &interceptor.Registry{}
	must(engine.RegisterDefaultCodecs())
	must(tmmbr.RegisterFeedback(engine))

	sending, err := recovery.NewInterceptor(recovery.WithBitrates(100_000, 500_000, 4_000_000))
	must(err)
	receiving, err := tmmbr.NewInterceptor()
	must(err)
	var rate *recovery.Interceptor
	sending.OnNewPeerConnection(func(_ string, i *recovery.Interceptor) { rate = i })

	registry.Add(sending) // first, so that it is nearest to the network
	registry.Add(receiving)
	must(webrtc.ConfigureNack(engine, registry))
	must(webrtc.ConfigureTWCCSender(engine, registry))

	api := webrtc.NewAPI(webrtc.WithMediaEngine(engine), webrtc.WithInterceptorRegistry(registry))
	connection, err := api.NewPeerConnection(webrtc.Configuration{})
	must(err)
	defer connection.Close()

	// Add tracks and read their RTCP. Encode each frame at rate.FrameBitrate(ssrc).
	fmt.Println(rate.TargetBitrate())
	// Output: 500000
}
