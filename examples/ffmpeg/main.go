// Ffmpeg encodes live H.264 at the rate that each viewer's link can carry.
//
//	go run ./examples/ffmpeg [-- ffmpeg's input options, such as -f v4l2 -i /dev/video0]
//
// The ffmpeg command cannot change its rate as it runs, and a restart costs a key frame. So it takes
// a step of a ladder from ChooseLayer, which seldom changes its mind, and does not follow the target itself.
package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"os/exec"
	"strings"

	"github.com/pion/interceptor"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/examples/internal/page"
	"github.com/vtpeer/vtpeer/interceptor/recovery"
)

var (
	ladder  = []int{150_000, 250_000, 400_000, 650_000, 1_000_000, 1_600_000, 2_500_000}
	pattern = strings.Fields("-re -f lavfi -i testsrc2=s=640x360:r=30")
)

func main() {
	flag.Parse()
	if _, err := exec.LookPath("ffmpeg"); err != nil {
		log.Fatal(err)
	}
	input := pattern
	if flag.NArg() > 0 {
		input = flag.Args()
	}
	server, err := newServer(page.Local(), input)
	if err != nil {
		log.Fatal(err)
	}
	log.Fatal(server.ListenAndServe())
}

func newServer(settings webrtc.SettingEngine, input []string) (page.Server, error) {
	engine, registry := &webrtc.MediaEngine{}, &interceptor.Registry{}
	_, _, err := recovery.Configure(engine, registry, nil, recovery.WithBitrates(100_000, 300_000, 4_000_000))
	err = errors.Join(err, engine.RegisterDefaultCodecs(), webrtc.RegisterDefaultInterceptors(engine, registry))
	api := webrtc.NewAPI(
		webrtc.WithMediaEngine(engine), webrtc.WithInterceptorRegistry(registry), webrtc.WithSettingEngine(settings),
	)
	return page.Server{API: api, Watch: func(call *page.Call) error { return stream(call, input) }}, err
}

// stream passes pictures from one ffmpeg, which runs on, to another, which is replaced when the rate changes.
func stream(call *page.Call, input []string) error {
	control, err := recovery.HandleOf(call.PeerConnection)
	if err != nil {
		return err
	}
	track, err := call.SendSamples(h264)
	if err != nil {
		return err
	}
	camera, err := startCamera(call.Context, input)
	if err != nil {
		return err
	}
	defer camera.stop()

	encoder := &encoder{track: track}
	defer encoder.stop()
	for picture := make([]byte, pictureSize); ; {
		if _, err := io.ReadFull(camera.output, picture); err != nil {
			return fmt.Errorf("the input has ended: %w", err)
		}
		if err := encoder.encode(call.Context, picture, ladder[control.Sending.ChooseLayer(ladder...)]); err != nil {
			return err
		}
	}
}
