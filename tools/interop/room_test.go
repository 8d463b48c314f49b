//go:build interop

package interop

import (
	"cmp"
	"fmt"
	"os"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/vtpeer/vtpeer/internal/testutil/browsertest"
	"github.com/vtpeer/vtpeer/internal/testutil/calltest"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

// playing is true once the tile of a name has decoded a second of pictures, and its sound is heard.
const playing = `[...document.querySelectorAll(".tile.speaking")].some((tile) => tile.innerText.includes(%q) &&
	tile.querySelector("video").videoWidth === 320 &&
	tile.querySelector("video").getVideoPlaybackQuality().totalVideoFrames > 15)`

// The page is there before the publisher, which then dies without a goodbye, and comes back.
func TestABrowserWatchesWhatGStreamerPublishes(t *testing.T) {
	room := "http://" + startServer(t, addVeth(t)) + "/rooms/studio"
	// With leave to use a microphone, Chromium gathers on every interface. The namespace has no default route.
	page := browsertest.Chromium(t, "use-fake-ui-for-media-stream")
	waitFor := func(t *testing.T, condition string) {
		t.Helper()
		calltest.Eventually(t, condition, func() bool {
			holds, err := chromedp.Run(page, chromedp.Evaluate[bool](condition))
			want.NoError(t, err)
			return holds
		})
	}
	want.NoError(t, chromedp.Do(page, chromedp.Navigate(room+"#invitation="+invite(t, room, "viewer"))))
	waitFor(t, `document.activeElement.id === "watch"`)
	want.NoError(t, chromedp.Do(page, chromedp.Click("#watch")))
	waitFor(t, `document.body.dataset.link === "up"`)

	// The end of each subtest kills its publisher.
	for _, name := range []string{"First", "Second"} {
		t.Run(name, func(t *testing.T) {
			python := cmp.Or(os.Getenv("PYTHON"), "/usr/bin/python3")
			start(t, python, "-B", "testdata/whip_publisher.py", room+"/whip?name="+name, token).waitFor("published")
			waitFor(t, fmt.Sprintf(playing, name))
		})
	}
}
