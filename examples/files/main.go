// Files plays one clip that is stored at several rates, and gives each viewer the best that its link can carry.
//
//	go run ./examples/files [low.ivf high.ivf ...]
//
// The files are VP8, with the same frames and frequent key frames. Given none, it has ffmpeg make three.
package main

import (
	"errors"
	"flag"
	"log"
	"time"

	"github.com/pion/interceptor"
	"github.com/pion/webrtc/v4"
	"github.com/pion/webrtc/v4/pkg/media"

	"github.com/vtpeer/vtpeer/examples/internal/page"
	"github.com/vtpeer/vtpeer/interceptor/recovery"
)

func main() {
	flag.Parse()
	clip, err := load(flag.Args())
	if err != nil {
		log.Fatal(err)
	}
	server, err := newServer(page.Local(), clip)
	if err != nil {
		log.Fatal(err)
	}
	log.Fatal(server.ListenAndServe())
}

func newServer(settings webrtc.SettingEngine, clip *clip) (page.Server, error) {
	engine, registry := &webrtc.MediaEngine{}, &interceptor.Registry{}
	_, _, err := recovery.Configure(engine, registry, nil, recovery.WithBitrates(50_000, 300_000, 20_000_000))
	err = errors.Join(err, engine.RegisterDefaultCodecs(), webrtc.ConfigureNack(engine, registry))
	api := webrtc.NewAPI(
		webrtc.WithMediaEngine(engine), webrtc.WithInterceptorRegistry(registry), webrtc.WithSettingEngine(settings),
	)
	return page.Server{API: api, Watch: clip.play}, err
}

// play sends the clip to one viewer, over and over.
func (c *clip) play(call *page.Call) error {
	control, err := recovery.HandleOf(call.PeerConnection)
	if err != nil {
		return err
	}
	track, err := call.SendSamples(webrtc.RTPCodecCapability{MimeType: webrtc.MimeTypeVP8})
	if err != nil {
		return err
	}

	playing := -1
	ticker := time.NewTicker(c.frameTime)
	defer ticker.Stop()
	for n := 0; call.Context.Err() == nil; n = (n + 1) % len(c.files[0]) {
		// Ask at every frame, but change files only where a decoder can begin.
		if best := control.Sending.ChooseLayer(c.bitrates...); best != playing && isKeyFrame(c.files[best][n]) {
			playing = best
			log.Printf("playing the file of %d kbit/s", c.bitrates[playing]/1000)
		}
		if err := track.WriteSample(media.Sample{Data: c.files[playing][n], Duration: c.frameTime}); err != nil {
			return err
		}
		<-ticker.C
	}
	return nil
}

func isKeyFrame(vp8 []byte) bool { return len(vp8) > 0 && vp8[0]&1 == 0 }
