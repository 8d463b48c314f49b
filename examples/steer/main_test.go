package main

import (
	"testing"

	"github.com/vtpeer/vtpeer/examples/internal/exampletest"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

func TestChromiumFollowsTheRequests(t *testing.T) {
	// The queue is too deep to lose anything, so only the requests can tell Chromium of the drop.
	settings, drop := exampletest.Loopback(t, "receive.rate=3M/400k@1ms,delay=10ms,queue=16MB")
	server, err := newServer(settings, 900_000)
	want.NoError(t, err)
	browser := exampletest.Visit(t, server)
	const target = `await stat("outbound-rtp", "targetBitrate")`
	browser.Await(`await stat("outbound-rtp", "framesSent") > 60`)
	browser.Await(target + " > 700_000 && " + target + " <= 900_000")
	drop()
	browser.Await(target + " < 400_000")
	browser.Await(`await stat("remote-inbound-rtp", "roundTripTime") < 0.1`)
	browser.Await(target + " > 250_000 && " + target + " < 400_000")
}

func TestBadInputIsNamed(t *testing.T) {
	settings, _ := exampletest.Loopback(t, "rate=1M")
	_, err := newServer(settings, 10)
	want.Error(t, err, "tmmbr")

	server, err := newServer(settings, 900_000)
	want.NoError(t, err)
	want.Contains(t, exampletest.Post(server, "/publish", "hello").Body.String(), "sdp")
}
