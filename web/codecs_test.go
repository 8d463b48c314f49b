package web_test

import (
	"fmt"
	"slices"
	"strings"

	"github.com/vtpeer/vtpeer/internal/testutil/calltest"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

// callInEachCodec picks each codec that the page has but VP8, which is the default, and returns their names.
// A call must be going on. Each pick places it again.
func (v *visit) callInEachCodec() (names []string) {
	v.Helper()
	names = eval[[]string](v, `[...document.querySelector("#codec").options]
		.filter((option) => !option.disabled && !["", "VP8"].includes(option.value)).map((option) => option.value)`)
	for _, name := range names {
		before := v.call()
		eval[bool](v, fmt.Sprintf(
			`Object.assign(document.querySelector("#codec"), { value: %q }).dispatchEvent(new Event("change"))`, name))
		calltest.Eventually(v, "the page calls again", func() bool { return v.call() != before })
		v.waitFor(`await stat("inbound-rtp", "video", "framesDecoded") > 10`)
		calltest.Eventually(v, "vtpeer decodes "+name, func() bool {
			videos := v.call().Report().Received.Video
			return len(videos) > 0 && videos[0].FramesDecoded-videos[0].FramesUndecoded > 10
		})
		figures := v.call().Report()
		want.Equal(v, "the codec that vtpeer sent", figures.Sent.Video[0].Codec, name)
		want.Equal(v, "the codec that vtpeer got", figures.Received.Video[0].Codec, name)
		for _, direction := range []string{"#down", "#up"} {
			v.waitForText(direction+" .codec", strings.Replace(name, "H", "H.", 1))
		}
	}
	return names
}

// eachCodec goes through the picker, with temporal layers, which ask the most of a decoder.
func eachCodec(v *visit) {
	v.config.Call.TemporalLayers = 3
	v.startServer()
	v.config.Call.TemporalLayers = 0
	v.navigate(v.http.URL)
	v.pressCall()
	v.waitFor(`await stat("inbound-rtp", "video", "framesDecoded") > 10`)
	tried := append(v.callInEachCodec(), "VP8")
	v.Log("the browser has", tried)
	// Firefox has H.264 only once it has downloaded a plug-in.
	isFirefox := strings.Contains(eval[string](v, "navigator.userAgent"), "Firefox")
	for _, name := range v.config.Call.VideoCodecs() {
		want.True(v, name+" was tried", slices.Contains(tried, name) || isFirefox && name == "H264")
	}
	v.wantNoError()
	v.pressCall()
}
