package exampletest

import (
	"context"
	"net"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/pion/transport/v5/stdnet"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/examples/internal/page"
	"github.com/vtpeer/vtpeer/internal/testutil/browsertest"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

// Loopback returns the settings of a server that only this machine can reach, through an emulated link.
// The link keeps to its first rate until next is called.
func Loopback(t *testing.T, link string) (settings webrtc.SettingEngine, next func()) {
	if testing.Short() {
		t.Skip("it runs in real time")
	}
	host, err := stdnet.NewNet()
	want.NoError(t, err)
	network := Behind(t, host, link)
	network.Hold()
	settings = On(network)
	settings.SetIPFilter(net.IP.IsLoopback)
	settings.SetRemoteIPFilter(net.IP.IsLoopback)
	settings.SetNetworkTypes([]webrtc.NetworkType{webrtc.NetworkTypeUDP4})
	return settings, network.Restart
}

// Browser is Chromium on an example's page.
type Browser struct {
	t   *testing.T
	ctx context.Context
}

// stats lets a test reach the statistics of the page's connections.
const stats = `
	window.connections = [];
	window.RTCPeerConnection = class extends RTCPeerConnection {
		constructor() { super(); connections.push(this); }
	};
	window.stat = async (type, name) => (await Promise.all(connections.map((c) => c.getStats())))
		.flatMap((report) => [...report.values()]).find((s) => s.type === type)?.[name];
	document.querySelectorAll("button").forEach((button) => button.click());
	true`

// Visit opens a server's page, and presses its buttons.
func Visit(t *testing.T, server page.Server) Browser {
	site := httptest.NewServer(server)
	t.Cleanup(site.Close)
	b := Browser{t, browsertest.Chromium(t)}
	want.NoError(t, chromedp.Do(b.ctx, chromedp.Navigate(site.URL)))
	_, err := chromedp.Run(b.ctx, chromedp.Evaluate[bool](stats))
	want.NoError(t, err)
	return b
}

// Await waits for a condition in JavaScript to hold. It may call stat(type, name).
func (b Browser) Await(condition string) {
	b.t.Helper()
	evaluate := chromedp.Evaluate[bool]("(async () => "+condition+")()", chromedp.EvalAwaitPromise)
	for deadline := time.Now().Add(40 * time.Second); time.Now().Before(deadline); time.Sleep(100 * time.Millisecond) {
		holds, err := chromedp.Run(b.ctx, evaluate)
		if want.NoError(b.t, err); holds {
			return
		}
	}
	text, _ := chromedp.Run(b.ctx, chromedp.Evaluate[string]("document.body.innerText"))
	b.t.Fatalf("it never held that %s. The page says:\n%s", condition, text)
}
