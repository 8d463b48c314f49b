package web_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/vtpeer/vtpeer/internal/signaling/server"
)

// TestPhotographAMeeting takes the README's picture, and others by which to judge the layout.
func TestPhotographAMeeting(t *testing.T) {
	if !takesScreenshots() {
		t.Skip("SCREENSHOTS names no folder")
	}
	v := openPageInChromium(t, server.Config{Call: modest(), Token: "sesame"})
	host := v.attend("Office", 200)
	photograph := func(name string) {
		for _, size := range []struct {
			name          string
			width, height int64
		}{{"-phone", 360, 740}, {"-sideways", 740, 360}, {"", 1120, 700}} {
			host.do(chromedp.EmulateViewport(size.width, size.height))
			host.pose(500 * time.Millisecond)
			host.photograph(name + size.name)
		}
	}
	host.navigate(v.http.URL + "/rooms/weekly")
	host.waitForText("#error", "This room needs an invitation")
	photograph("room-gate")
	host.do(chromedp.Focus("#token"), chromedp.KeyEvent("sesame"+kb.Enter))
	host.waitForFocus("name")
	photograph("room-lobby")
	host.join()
	host.waitForText("#count", "1 here")
	photograph("room-1")

	for i, name := range []string{"Kitchen", "Garden", "Workshop", "Night train", "Lab", "Studio", "Reading room"} {
		hue := (240 + 140*(i+1)) % 360
		eval[bool](v, fmt.Sprintf(`(window.turn = await publish(%q, %d, "sesame"), true)`, name, hue))
		host.waitToSee(name, hue)
		switch name {
		case "Garden":
			photograph("room-3")
			v.waitFor("turn(false, true, true)")
			host.waitToSee("Garden’s screen", hue)
			photograph("room-screen")
			v.waitFor("turn(false, true, false)")
		case "Workshop":
			v.waitFor("turn(true, false, false)")
			host.do(chromedp.Click(".own .quality"))
			host.pose(4 * time.Second)
			photograph("room")
			host.do(chromedp.KeyEvent(kb.Escape))
		}
	}
	photograph("room-8")
}
