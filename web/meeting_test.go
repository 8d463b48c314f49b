package web_test

import (
	_ "embed"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/vtpeer/vtpeer/internal/signaling/dial"
	"github.com/vtpeer/vtpeer/internal/signaling/server"
	"github.com/vtpeer/vtpeer/internal/signaling/whip"
	"github.com/vtpeer/vtpeer/internal/testutil/calltest"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

//go:embed testdata/camera.js
var camera string

// attendee is a window with the meeting page, whose camera has a hue of its own.
type attendee struct {
	*visit
	name string
	hue  int
}

func (v *visit) attend(name string, hue int) attendee {
	v.do(chromedp.EmulateViewport(800, 480)) // with no GPU, each pixel costs
	v.inject(fmt.Sprintf("window.hue = %d;\n%s", hue, camera))
	return attendee{v, name, hue}
}

// newWindow opens a link in a window that shares no storage with the others.
func (v *visit) newWindow(link, name string, hue int) attendee {
	ctx, cancel := chromedp.NewContext(v.ctx, chromedp.WithNewBrowserContext())
	v.Cleanup(cancel)
	other := &visit{T: v.T}
	other.drive(ctx)
	a := other.attend(name, hue)
	a.watch(link)
	return a
}

func (v *visit) waitForFocus(id string) { v.waitFor(`document.activeElement.id === "` + id + `"`) }

func (v *visit) usePhone() {
	v.do(chromedp.EmulateViewport(360, 740, chromedp.EmulateMobile, chromedp.EmulateTouch))
}

// join needs only the keyboard.
func (a attendee) join() {
	a.Helper()
	a.waitForFocus("name")
	a.do(chromedp.KeyEvent(a.name + kb.Enter))
}

func (a attendee) waitToSee(caption string, hue int) {
	a.Helper()
	a.waitFor(fmt.Sprintf("shows(%q, %d)", caption, hue))
}

func (a attendee) waitForTiles(count int) {
	a.Helper()
	a.waitFor(fmt.Sprintf(`document.querySelectorAll(".tile").length === %d`, count))
}

// link returns the link that the page offers to share, once it has a role's invitation.
func (a attendee) link(role string) string {
	const link = `document.querySelector("#invite-link").value`
	a.waitFor(link + `.includes("#invitation=` + role + `")`)
	return eval[string](a.visit, link)
}

// waitForEachOther waits until each decodes the others' pictures, under the right names, and their sound.
func waitForEachOther(all ...attendee) {
	for _, a := range all {
		eval[bool](a.visit, "(forget(), true)")
	}
	for _, a := range all {
		for _, other := range all {
			if other != a {
				a.waitToSee(other.name, other.hue)
			}
		}
		a.waitFor(fmt.Sprintf(`[...(await connection.getStats()).values()]
			.filter((s) => s.type === "inbound-rtp" && s.totalAudioEnergy > 0).length >= %d`, len(all)-1))
		a.waitForTiles(len(all))
	}
}

func TestThreePagesMeetWhileOneLeavesAndComesBack(t *testing.T) {
	limits := server.DefaultLimits
	limits.Participants = 3
	v := openPageInChromium(t, server.Config{Call: modest(), Token: "sesame", Limits: limits})
	host := v.attend("Office", 200)
	host.do(chromedp.Focus("#token"), chromedp.KeyEvent("sesame"), chromedp.Click("#start-room"))
	host.waitUntilLoaded("#lobby")
	link := host.link("participant")
	want.Lacks(t, link, "sesame")
	host.join()

	kitchen, garden := v.newWindow(link, "<b>Kitchen</b>", 20), v.newWindow(link, "Garden", 120)
	kitchen.waitForText("#present", "Office is here")
	kitchen.join()
	garden.usePhone()
	garden.join()
	waitForEachOther(host, kitchen, garden)
	want.AtMost(t, "the page's width on a phone", eval[int](garden.visit, "document.documentElement.scrollWidth"), 360)
	want.AtLeast(t, "the camera's layers", eval[int](host.visit, `[...(await connection.getStats()).values()]
		.filter((s) => s.type === "outbound-rtp" && s.rid && s.framesSent > 0).length`), 2)

	garden.do(chromedp.Click("#leave"))
	host.waitForText("#news", "Garden left")
	waitForEachOther(host, kitchen)
	garden.do(chromedp.KeyEvent(kb.Enter))
	garden.waitForFocus("join")
	garden.do(chromedp.KeyEvent(kb.Enter))
	waitForEachOther(host, kitchen, garden)

	controls(host, kitchen)
	refusals(host, garden, link)

	old := v.server
	v.startServer()
	old.Close()
	host.waitForText("#status", "Reconnecting")
	waitForEachOther(host, kitchen)
	host.wantNoError()
}

// controls has one page use its keys, and the other see what they do.
func controls(watcher, actor attendee) {
	tile := fmt.Sprintf("videoOf(%q).parentElement", actor.name)
	actor.do(chromedp.KeyEvent("mvd"))
	watcher.waitFor(tile + `.querySelector(".muted").checkVisibility()`)
	watcher.waitFor(tile + `.querySelector(".initials").checkVisibility()`)
	watcher.waitToSee(actor.name+"’s screen", actor.hue)
	actor.do(chromedp.KeyEvent("mvd"))
	watcher.waitToSee(actor.name, actor.hue)
	watcher.waitForTiles(3)

	watcher.waitFor(tile + `.querySelector(".quality").dataset.grade === "good"`)
	eval[bool](watcher.visit, "("+tile+`.querySelector(".quality").focus(), true)`)
	watcher.do(chromedp.KeyEvent(kb.Enter))
	watcher.waitForText("#charts-title", actor.name)
	watcher.waitForText("#up .actual dd", "kbit/s")
	watcher.do(chromedp.KeyEvent(kb.Escape))
	watcher.waitFor(`document.activeElement.matches(".quality")`)
}

// refusals has a page lose its place in a full room, try a bad invitation, and then watch.
func refusals(host, late attendee, link string) {
	late.do(chromedp.Click("#leave"))
	host.waitForTiles(2)
	eval[bool](host.visit, `(await publish("Porch", 300, "sesame"), true)`)
	late.do(chromedp.Click("#rejoin"))
	late.waitForText("#present", "The room is full, but you can watch")
	late.do(chromedp.Click("#join"))
	late.waitForText("#error", "The room is full: it takes 3 participants")
	late.navigate(strings.Replace(link, "#", "-2#", 1))
	late.waitForText("#error", "This invitation is not valid for this room")

	host.do(chromedp.KeyEvent("i"), chromedp.Click("#watch-only"))
	late.navigate(host.link("viewer"))
	late.waitForFocus("watch")
	late.do(chromedp.KeyEvent(kb.Enter))
	late.waitToSee(host.name, host.hue)
	late.waitForTiles(3)
	host.waitForText("#count", "3 here, 1 watching")
	late.do(chromedp.Click("#leave"))
}

// roomBehindProxy has the page, with the browser's own camera, meet a Go caller under a path prefix.
func roomBehindProxy(v *visit) {
	v.startServer()
	address := v.proxy(func(*http.Request) {}) + "/rooms/attic"
	endpoint, err := whip.ParseURL(address + "/whip?name=Caller")
	want.NoError(v, err)
	caller, err := dial.Dial(v.Context(), whip.Endpoint{URL: endpoint}, modest())
	want.NoError(v, err)
	defer caller.Close()

	v.navigate(address + "/")
	v.waitForText("#present", "Caller is here")
	v.waitForText("#video", "Camera off")
	eval[bool](v, `(document.querySelector("#join").click(), true)`)
	v.waitFor(`document.querySelector(".tile:not(.own) video")?.videoWidth > 0`)
	calltest.WaitForMedia(v, caller.Call)
	v.wantNoError()
}

func TestAPageWithNoCameraSaysSoAndStillJoins(t *testing.T) {
	v := openPage(t, server.Config{Call: modest()}, "deny-permission-prompts", "use-fake-device-for-media-stream")
	v.navigate(v.http.URL + "/rooms/attic")
	v.waitForText("#notice", "may not use your camera or microphone, so the others cannot see or hear you")
	attendee{visit: v, name: "Attic"}.join()
	v.waitForText("#status", "Connected")
	v.waitForText("#invite", "Anyone with this link can join")
	v.photograph("room-refused")
}
