package web_test

import (
	"context"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/chromedp"

	"github.com/vtpeer/vtpeer/internal/call"
	"github.com/vtpeer/vtpeer/internal/report"
	"github.com/vtpeer/vtpeer/internal/signaling/server"
	"github.com/vtpeer/vtpeer/internal/testutil/browsertest"
	"github.com/vtpeer/vtpeer/internal/testutil/calltest"
)

// spy lets a test reach the page's peer connection, and see what it throws.
const spy = `
	window.thrown = [];
	addEventListener("error", (e) => thrown.push(e.message));
	addEventListener("unhandledrejection", (e) => thrown.push(String(e.reason)));
	addEventListener("securitypolicyviolation", (e) => thrown.push("blocked " + e.blockedURI));
	window.RTCPeerConnection = class extends RTCPeerConnection {
		constructor(...args) { super(...args); window.connection = this; }
	};
	window.stat = async (type, kind, name) => window.connection?.connectionState !== "connected" ? 0 :
		[...(await connection.getStats()).values()].find((s) => s.type === type && s.kind === kind)?.[name] ?? 0;`

// heard counts the samples of sound that the page has had, and not made up.
const heard = `await stat("inbound-rtp", "audio", "totalSamplesReceived") -
	await stat("inbound-rtp", "audio", "concealedSamples")`

// visit is the real page in a headless browser, in front of a real server.
type visit struct {
	*testing.T
	// evaluate awaits an expression in the page.
	evaluate func(expression string) (json.RawMessage, error)
	// load opens an address, and has the spy watch the page there.
	load func(url string)
	// ctx is Chromium's.
	ctx    context.Context
	config server.Config
	http   *httptest.Server

	mu     sync.Mutex
	server *server.Server
	calls  []*call.Call
}

func newVisit(t *testing.T, config server.Config) *visit {
	v := &visit{T: t, config: config}
	v.config.Loopback, v.config.OnCall = true, func(c *call.Call) {
		v.mu.Lock()
		defer v.mu.Unlock()
		v.calls = append(v.calls, c)
	}
	v.startServer()
	v.http = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		v.mu.Lock()
		current := v.server
		v.mu.Unlock()
		current.ServeHTTP(w, r)
	}))
	t.Cleanup(v.http.Close)
	return v
}

// startServer puts a new server, which knows of no call, at the page's address.
func (v *visit) startServer() {
	v.mu.Lock()
	defer v.mu.Unlock()
	v.server = server.New(v.config)
	v.Cleanup(v.server.Close)
}

// navigate opens the page, and waits until its script has run.
func (v *visit) navigate(url string) {
	v.load(url)
	v.waitUntilLoaded("body")
}

// waitUntilLoaded waits until a page that has an element has run its script.
func (v *visit) waitUntilLoaded(selector string) {
	calltest.Eventually(v, "the page has loaded", func() bool {
		// It fails while the page is moving to another address.
		loaded, _ := v.evaluate(`document.querySelector("` + selector + `") && camera.options.length > 0`)
		return string(loaded) == "true"
	})
}

func (v *visit) wantNoError() {
	v.Helper()
	if text := eval[string](v, `document.querySelector("#error").innerText`); text != "" {
		v.Errorf("the page shows the error %q", text)
	}
}

// watch opens a page, and fails the test if it throws.
func (v *visit) watch(url string) {
	v.navigate(url)
	v.Cleanup(func() {
		if thrown := eval[[]string](v, "thrown"); len(thrown) > 0 {
			v.Errorf("the page threw %q", thrown)
		}
		if v.Failed() {
			v.Log(eval[string](v, "document.body.innerText"))
		}
	})
}

func openPage(t *testing.T, config server.Config, flags ...string) *visit {
	v := newVisit(t, config)
	v.drive(browsertest.Chromium(t, flags...))
	v.watch(v.http.URL)
	return v
}

// drive puts the visit in a window of Chromium's.
func (v *visit) drive(ctx context.Context) {
	v.ctx = ctx
	v.do(chromedp.EmulateViewport(1280, 800))
	v.inject(spy)
	v.load = func(url string) { v.do(chromedp.Navigate(url)) }
	v.evaluate = func(expression string) (json.RawMessage, error) {
		return chromedp.Run(v.ctx, chromedp.Evaluate[json.RawMessage](expression, chromedp.EvalAwaitPromise))
	}
}

// inject has Chromium run a script before each page's own.
func (v *visit) inject(source string) {
	v.do(chromedp.Func(func(ctx context.Context, _ *chromedp.Target) error {
		script := page.AddScriptToEvaluateOnNewDocumentParams{Source: source}
		_, err := chromedp.Call(ctx, page.AddScriptToEvaluateOnNewDocument, script)
		return err
	}))
}

func (v *visit) do(steps ...chromedp.Action[chromedp.Void]) {
	v.Helper()
	if err := chromedp.Do(v.ctx, steps...); err != nil {
		v.Fatal(err)
	}
}

func eval[T any](v *visit, expression string) (value T) {
	v.Helper()
	raw, err := v.evaluate("(async () => " + expression + ")()")
	if err == nil {
		err = json.Unmarshal(raw, &value)
	}
	if err != nil {
		v.Fatalf("%s: %v", expression, err)
	}
	return value
}

func (v *visit) waitFor(condition string) {
	v.Helper()
	calltest.Eventually(v, condition, func() bool { return eval[bool](v, condition) })
}

func (v *visit) waitForText(selector, want string) {
	v.Helper()
	calltest.Eventually(v, selector+" says "+want, func() bool {
		return strings.Contains(eval[string](v, `document.querySelector("`+selector+`").innerText`), want)
	})
}

// call returns the server's end of the latest call.
func (v *visit) call() *call.Call {
	v.mu.Lock()
	defer v.mu.Unlock()
	return v.calls[len(v.calls)-1]
}

// waitForRates waits until a condition has held for a second.
func (v *visit) waitForRates(what string, holds func(report.Flow) bool) {
	v.Helper()
	calltest.Eventually(v, what, func() bool {
		recent := v.call().Recent()
		for _, sample := range recent {
			if !holds(sample.Send) || !holds(sample.Receive) {
				return false
			}
		}
		return len(recent) > 5
	})
}

// waitForMedia waits until each side has decoded more of the other's video and audio.
func (v *visit) waitForMedia() {
	v.Helper()
	v.waitForText("#status", "Connected")
	eval[bool](v, `(window.decoded = await stat("inbound-rtp", "video", "framesDecoded"), true)`)
	v.waitFor(`await stat("inbound-rtp", "video", "framesDecoded") > decoded + 20`)
	v.waitFor(`document.querySelector("#far").videoWidth === 640`)
	v.waitFor(heard + " > 24000")
	frames := func() int {
		for _, video := range v.call().Report().Received.Video {
			return video.FramesDecoded
		}
		return 0
	}
	before := frames()
	calltest.Eventually(v, "vtpeer decodes video and sound", func() bool {
		audio := v.call().Report().Received.Audio
		return frames() > before+20 && len(audio) == 1 && audio[0].TotalAudioEnergy > 1e-5
	})
}

func takesScreenshots() bool { return os.Getenv("SCREENSHOTS") != "" }

// pose lets the charts fill, if screenshots are being taken.
func (v *visit) pose(length time.Duration) {
	if takesScreenshots() {
		time.Sleep(length)
	}
}

// photograph saves a screenshot, if SCREENSHOTS names a folder.
func (v *visit) photograph(name string) {
	v.Helper()
	if folder := os.Getenv("SCREENSHOTS"); folder != "" {
		picture, err := chromedp.Run(v.ctx, chromedp.FullScreenshot(88))
		if err == nil {
			err = os.WriteFile(filepath.Join(folder, name+".jpg"), picture, 0o644)
		}
		if err != nil {
			v.Fatal(err)
		}
	}
}
