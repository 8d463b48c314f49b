package vtpeertest

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func light(expect ...string) Peer {
	return Peer{Video: "filler", Audio: "none", ICEIP: "127.0.0.1", Token: "sesame", Expect: expect}
}

func serve(t *testing.T, p Peer) (url string, stop func() error) {
	url, stop, err := p.Serve()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = stop() })
	return url, stop
}

func wantError(t *testing.T, err error, texts ...string) {
	t.Helper()
	for _, text := range texts {
		if err == nil || !strings.Contains(err.Error(), text) {
			t.Errorf("got %v, want %q", err, text)
		}
	}
}

func TestBothEndsReportTheirMisses(t *testing.T) {
	t.Parallel()
	url, stop := serve(t, light("frame_width=640"))
	caller := light("frames_decoded>1000")
	caller.Report = filepath.Join(t.TempDir(), "r.xml")
	wantError(t, caller.Call(t.Context(), url, 2*time.Second), "wanted frames_decoded>1000, measured")
	wantError(t, stop(), "wanted frame_width=640, measured 16")
	if junit, err := os.ReadFile(caller.Report); !strings.Contains(string(junit), "<failure") {
		t.Errorf("the report is %s, %v", junit, err)
	}
}

func TestACodecIsChosenAndJudgedWithoutBeingDecoded(t *testing.T) {
	t.Parallel()
	server, caller := light("frames_undecoded>5"), light("frames_undecoded>5")
	server.NoDecode, caller.Codec = true, "h265"
	url, stop := serve(t, server)
	if err := errors.Join(caller.Call(t.Context(), url, 2*time.Second), stop()); err != nil {
		t.Error(err)
	}
	caller.Codec = "theora"
	wantError(t, caller.Call(t.Context(), url, time.Second), `no codec "theora"`)
}

func TestACallThatDoesNotHappenIsAnError(t *testing.T) {
	url, stop := serve(t, light("freeze_seconds<1"))
	stranger := light()
	stranger.Token = ""
	wantError(t, stranger.Call(t.Context(), url, time.Second), "401")
	bad := Peer{Video: "gone.y4m", Link: "lag=5", Expect: []string{"joy>1"}, Report: "r.txt", ICEIP: "here"}
	wantError(t, bad.Call(t.Context(), url, time.Second),
		"gone.y4m", "Link: lag", `Expect: there is no figure "joy"`, "Report: r.txt", "ICEIP: ")
	wantError(t, stop(), "no call")
}

func TestACallThatEndsEarlyIsAnError(t *testing.T) {
	t.Parallel()
	url, _ := serve(t, light())
	ctx, cancel := context.WithTimeout(t.Context(), time.Second)
	defer cancel()
	wantError(t, light().Call(ctx, url, time.Hour), "deadline exceeded")
}
