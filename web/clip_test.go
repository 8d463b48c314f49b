package web_test

import (
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/vtpeer/vtpeer/internal/call"
	"github.com/vtpeer/vtpeer/internal/signaling/server"
	"github.com/vtpeer/vtpeer/internal/testutil/calltest"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

func TestAFileThatIsSentAsItIsPlaysThroughItsLoop(t *testing.T) {
	path := filepath.Join(t.TempDir(), "a.mp4")
	// Chromium shows little of a stream with B-frames.
	arguments := strings.Fields("-v error -f lavfi -i testsrc2=s=208x112:r=30:d=1 -c:v libx264 -bf 0")
	want.NoError(t, exec.Command("ffmpeg", append(arguments, path)...).Run())
	config := calltest.Config()
	config.Video = []string{"copy:" + path}
	var err error
	config.Clips, err = call.OpenClips(config)
	want.NoError(t, err)
	t.Cleanup(func() { config.Clips.Close() })

	v := openPageInChromium(t, server.Config{Call: config})
	v.do(chromedp.Click("#call"))
	v.waitFor(`document.querySelector("#far").videoWidth === 208`)
	v.waitFor(`await stat("inbound-rtp", "video", "framesDecoded") > 45`)
	want.Equal(t, "the codec", v.call().Report().Sent.Video[0].Codec, "H264")
}
