package main

import (
	"testing"

	"github.com/vtpeer/vtpeer/examples/internal/exampletest"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

// bitrate measures for a second. It is no number unless most frames were decoded.
const bitrate = `await (async () => {
	const count = () => Promise.all(["bytesReceived", "framesDecoded"].map((name) => stat("inbound-rtp", name)));
	const before = await count();
	await new Promise((resolve) => setTimeout(resolve, 1000));
	const after = await count();
	return after[1] - before[1] >= 20 ? 8 * (after[0] - before[0]) : NaN;
})()`

func TestChromiumDecodesAtTheRateOfItsLink(t *testing.T) {
	settings, drop := exampletest.Loopback(t, "send.rate=3M/600k@1ms,delay=10ms")
	server, err := newServer(settings, pattern)
	want.NoError(t, err)
	browser := exampletest.Visit(t, server)
	browser.Await(bitrate + " > 900_000")
	drop()
	browser.Await(bitrate + " < 500_000")
}
