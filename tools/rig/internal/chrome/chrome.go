// Package chrome is headless Chromium as a peer. It signals with one HTTP POST of an SDP offer, as WHIP does.
package chrome

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
)

// Config says what the peer does. The page is told the fields that have a JSON name.
type Config struct {
	// Call is the URL to post an offer to. Without it, the peer answers one offer at the address Listen.
	Call   string `json:"call"`
	Listen string `json:"-"`
	// Clip is a Y4M file to send, of the size given. Sound is a WAV file to send beside it, in place of beeps.
	Clip    string `json:"clip"`
	Width   int    `json:"width"`
	Height  int    `json:"height"`
	Sound   string `json:"-"`
	MaxKbps int    `json:"maxKbps"`
	// Codec goes first in an offer. Layers is a scalability mode, such as L1T3.
	Codec  string `json:"codec"`
	Layers string `json:"layers"`
	// KeepSize stops it from sending smaller pictures than the clip's.
	KeepSize bool `json:"keepSize"`
	// SendOnly asks for no media in return for the clip.
	SendOnly bool `json:"sendOnly"`
	// SCReAM puts SCReAM v2 and RFC 8888's feedback in place of GCC.
	SCReAM bool `json:"-"`
	// Seen is a file for package view's log of the pictures that are sent, or else of those that are shown.
	Seen string `json:"seen"`
	// Stats is a file that holds the latest result of getStats.
	Stats string `json:"-"`
}

// Run runs the peer until the context ends.
func Run(ctx context.Context, config Config) error {
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	relay := newRelay(config, fail)
	if config.Seen != "" {
		seen, err := os.Create(config.Seen)
		if err != nil {
			return err
		}
		defer seen.Close()
		relay.seen = seen
	}
	if config.Call == "" {
		go func() { fail(http.ListenAndServe(config.Listen, relay.callerRoutes())) }()
	}
	pages, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	go func() { fail(http.Serve(pages, relay.pageRoutes())) }()

	profile, err := os.MkdirTemp("", "rig-chromium")
	if err != nil {
		return err
	}
	defer os.RemoveAll(profile)
	arguments := append(config.arguments(), "--user-data-dir="+profile, fmt.Sprintf("http://%s/", pages.Addr()))
	err = exec.CommandContext(ctx, cmp.Or(os.Getenv("CHROMIUM"), "chromium"), arguments...).Run()
	return cmp.Or(context.Cause(ctx), err)
}

func (c Config) arguments() []string {
	arguments := []string{
		"--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--no-proxy-server", "--disable-sync",
		"--disable-background-networking", "--disable-component-update",
		"--use-fake-device-for-media-stream", "--use-fake-ui-for-media-stream",
		"--disable-features=WebRtcHideLocalIpsWithMdns", "--autoplay-policy=no-user-gesture-required",
	}
	if os.Geteuid() == 0 {
		arguments = append(arguments, "--no-sandbox")
	}
	if c.SCReAM {
		arguments = append(arguments, "--force-fieldtrials="+
			"WebRTC-RFC8888CongestionControlFeedback/Enabled,offer:true/WebRTC-Bwe-ScreamV2/mode:always/")
	}
	if c.Clip != "" {
		arguments = append(arguments, "--use-file-for-fake-video-capture="+c.Clip)
	}
	if c.Sound != "" {
		arguments = append(arguments, "--use-file-for-fake-audio-capture="+c.Sound)
	}
	return arguments
}
