// Package vtpeertest runs a vtpeer inside a Go test, to call the code under test
// or to be called by it. Without cgo, libvpx and libopus, it can only send filler.
package vtpeertest

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"sync"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/redact"
	"github.com/vtpeer/vtpeer/internal/call"
	"github.com/vtpeer/vtpeer/internal/cc"
	"github.com/vtpeer/vtpeer/internal/codec/registry"
	"github.com/vtpeer/vtpeer/internal/emulate/netem"
	"github.com/vtpeer/vtpeer/internal/report"
	"github.com/vtpeer/vtpeer/internal/signaling/dial"
	"github.com/vtpeer/vtpeer/internal/signaling/server"
	"github.com/vtpeer/vtpeer/internal/signaling/whip"
)

// serverTimeout is how long Call waits for a server that is still starting, or for its stream.
const serverTimeout = 10 * time.Second

// Peer describes a test peer. Each field is written as the flag of the same name
// is, and the zero value sends a test pattern and a tone over the real network.
type Peer struct {
	// Video is "pattern", "echo", "filler", "none" or a file.
	Video string
	// Audio is "tone", "echo", "none" or a file.
	Audio string
	// Stereo sends that, and asks for it.
	Stereo bool
	// Codec lists the only codecs to use, best first, such as "av1,vp9".
	Codec string
	// NoDecode has what is received timed and counted, but not decoded.
	NoDecode bool
	// Link emulates a network, such as "lte" or "rate=1M,delay=50ms,loss=1%".
	Link string
	// Expect holds thresholds for every call, such as "freeze_seconds<1".
	Expect []string
	// Report is a .json, .html or .xml file for the figures.
	Report string
	// Token is the bearer token to present or to demand.
	Token string
	// ICEIP, such as "127.0.0.1", is the only address on which to gather candidates.
	ICEIP string
}

// Call calls a WHIP or WHEP endpoint, and hangs up duration after connecting. It
// returns an error if the call fails, ends early or misses a threshold.
func (p Peer) Call(ctx context.Context, url string, duration time.Duration) error {
	if duration <= 0 {
		return fmt.Errorf("a call cannot last for %v", duration)
	}
	address, err := whip.ParseURL(url)
	if err != nil {
		return err
	}
	config, results, err := p.prepare()
	if err != nil {
		return err
	}
	c, err := dial.Dial(ctx, whip.Endpoint{URL: address, Token: p.Token, Wait: serverTimeout}, config)
	if err == nil {
		if !c.Hold(ctx, duration) {
			err = cmp.Or(ctx.Err(), fmt.Errorf("the call ended before %v had passed", duration))
		}
		err = cmp.Or(c.Close(), err)
		results.Add(c.Report())
	}
	return finish(results, err)
}

// Serve answers WHIP offers at url, on loopback, until stop is called. stop ends
// all calls, and returns an error if one failed or missed a threshold. With
// thresholds, it is also an error if nobody called.
func (p Peer) Serve() (url string, stop func() error, err error) {
	config, results, err := p.prepare()
	if err != nil {
		return "", nil, err
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return "", nil, finish(results, err)
	}
	var work sync.WaitGroup
	failed := make(chan error, 1)
	calls := server.New(server.Config{Call: config, Token: p.Token, Loopback: true, OnCall: func(c *call.Call) {
		work.Go(func() {
			<-c.Done()
			results.Add(c.Report())
			if err := c.Close(); err != nil {
				select {
				case failed <- fmt.Errorf("call %d: %w", c.Number(), err):
				default: // the first is enough
				}
			}
		})
	}})
	web := calls.HTTP()
	work.Go(func() { _ = web.Serve(listener) }) // it ends with Close
	return "http://" + listener.Addr().String() + "/whip", sync.OnceValue(func() error {
		_ = web.Close()
		calls.Close()
		work.Wait()
		close(failed)
		return finish(results, <-failed)
	}), nil
}

func (p Peer) prepare() (config call.Config, results *report.Run, err error) {
	var codecs registry.List
	if p.Codec != "" {
		codecs, err = registry.ParseList(p.Codec)
		if err != nil {
			return config, nil, fmt.Errorf("the Codec: %w", err)
		}
	}
	video, audio := call.UsualSources(codecs...)
	config = call.Config{
		Number: 1, Log: slog.New(slog.DiscardHandler), Mode: cc.ModeAuto, Bounds: cc.DefaultBounds, Seed: 1,
		Video: []string{cmp.Or(p.Video, video)}, Audio: cmp.Or(p.Audio, audio), Codecs: codecs, NoDecode: p.NoDecode,
		Stereo: p.Stereo,
	}
	faults := []error{call.CheckSources(config)}
	note := func(field string, err error) {
		if err != nil {
			faults = append(faults, fmt.Errorf("%s: %w", field, err))
		}
	}
	if p.Link != "" {
		link, err := netem.ParseSpec(p.Link)
		config.Link = &link
		note("Link", err)
	}
	if p.ICEIP != "" {
		config.ICEIP, err = netip.ParseAddr(p.ICEIP)
		note("ICEIP", err)
	}
	var paths []string
	if p.Report != "" {
		paths = []string{p.Report}
		note("Report", report.CheckPath(p.Report))
	}
	expect := make([]report.Expectation, len(p.Expect))
	for i, text := range p.Expect {
		expect[i], err = report.ParseExpectation(text)
		note("Expect", err)
	}
	if err := errors.Join(faults...); err != nil {
		return config, nil, redact.Error(err)
	}
	results, err = report.NewRun(paths, expect)
	return config, results, err
}

// finish puts a failure before any miss, which it would only have caused.
func finish(results *report.Run, failure error) error {
	missed, err := results.Finish(failure)
	return cmp.Or(err, missed)
}
