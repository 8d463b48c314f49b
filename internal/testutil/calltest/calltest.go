// Package calltest holds what the tests of whole calls share.
package calltest

import (
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"testing"
	"time"

	"github.com/pion/transport/v5"

	"github.com/vtpeer/vtpeer/internal/call"
	"github.com/vtpeer/vtpeer/internal/cc"
	"github.com/vtpeer/vtpeer/internal/codec/registry"
	"github.com/vtpeer/vtpeer/internal/emulate/netem"
)

// Config returns the default call, kept to the loopback address.
func Config() call.Config {
	return call.Config{
		Log: slog.New(slog.DiscardHandler), Video: []string{"pattern"}, Audio: "tone",
		Mode: cc.ModeAuto, Bounds: cc.DefaultBounds, Seed: 1,
		ICEIP: netip.MustParseAddr("127.0.0.1"), AcceptsPeer: net.IP.IsLoopback,
	}
}

// On returns a call of filler and a tone, on a host of a virtual network.
func On(host transport.Net) call.Config {
	config := Config()
	config.Net, config.ICEIP, config.AcceptsPeer = host, netip.Addr{}, nil
	config.Video = []string{call.Filler}
	return config
}

// Decoded returns the video frames and the real, unconcealed samples of sound that a call has had.
func Decoded(c *call.Call) (frames, samples int) {
	received := c.Report().Received
	for _, video := range received.Video {
		frames += video.FramesDecoded
	}
	for _, audio := range received.Audio {
		samples += audio.TotalSamplesReceived - audio.ConcealedSamples
	}
	return frames, samples
}

// WaitForMedia waits until each call has decoded more video and sound.
func WaitForMedia(t testing.TB, calls ...*call.Call) {
	t.Helper()
	for _, c := range calls {
		framesBefore, samplesBefore := Decoded(c)
		Eventually(t, "more video and sound are decoded", func() bool {
			frames, samples := Decoded(c)
			return frames > framesBefore+10 && samples > samplesBefore+10_000
		})
	}
}

// Transport carries HTTP straight to a handler, with no socket, so that it works in virtual time.
type Transport struct{ http.Handler }

// RoundTrip implements http.RoundTripper.
func (t Transport) RoundTrip(request *http.Request) (*http.Response, error) {
	recorder := httptest.NewRecorder()
	t.ServeHTTP(recorder, request)
	if err := request.Context().Err(); err != nil {
		return nil, err
	}
	response := recorder.Result()
	response.Request = request
	return response, nil
}

// Link parses a link spec.
func Link(t testing.TB, text string) *netem.Spec {
	t.Helper()
	spec, err := netem.ParseSpec(text)
	if err != nil {
		t.Fatal(err)
	}
	return &spec
}

// Codecs parses a list of codecs.
func Codecs(t testing.TB, text string) registry.List {
	t.Helper()
	list, err := registry.ParseList(text)
	if err != nil {
		t.Fatal(err)
	}
	return list
}

// Eventually waits, generously, for a condition.
func Eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(45 * time.Second); !holds(); time.Sleep(50 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}
