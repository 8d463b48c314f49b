// Package browsertest starts real browsers that reach nothing but this machine.
package browsertest

import (
	"context"
	"os"
	"os/exec"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
)

// Chromium returns the context of a headless one, which closes when the test ends.
func Chromium(t *testing.T, flags ...string) context.Context {
	chromium := Find(t, "CHROMIUM", "chromium", "chromium-browser", "google-chrome",
		"/Applications/Google Chrome.app/Contents/MacOS/Google Chrome")
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(chromium), chromedp.DisableGPU,
		chromedp.Flag("no-sandbox", os.Geteuid() == 0), chromedp.WSURLReadTimeout(time.Minute),
		chromedp.Flag("disable-features", "WebRtcHideLocalIpsWithMdns,MediaRouter"),
		chromedp.Flag("force-webrtc-ip-handling-policy", "default_public_interface_only"),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"))
	for _, flag := range append(flags,
		"allow-loopback-in-peer-connection", "disable-quic", "disable-component-update", "no-proxy-server", "mute-audio") {
		options = append(options, chromedp.Flag(flag, true))
	}
	ctx, cancel := context.WithTimeout(context.Background(), 4*time.Minute)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewExecAllocator(ctx, options...)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewContext(ctx)
	t.Cleanup(cancel)
	return ctx
}

// Find returns the browser that an environment variable names, or else the first of names that is installed.
func Find(t *testing.T, variable string, names ...string) string {
	for _, name := range append([]string{os.Getenv(variable)}, names...) {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	t.Fatalf("these tests need %s: run `make test`, or set %s to its path", names[0], variable)
	return ""
}
