package main

import (
	"io"
	"net/http"
	"os"
	"strings"
	"testing"

	"github.com/vtpeer/vtpeer/internal/testutil/calltest"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

func TestABroadcastHasNamedChannelsBehindItsToken(t *testing.T) {
	t.Parallel()
	videos := strings.Repeat(" --video "+calltest.Y4M(t, 5, calltest.Slide), 3)
	server := start(t, "serve --listen 127.0.0.1:0 --token sesame --broadcast --channel main"+local+videos)
	url := server.waitFor(t, `http://127.0.0.1:\d+/`)
	view := local + "--token sesame --video none --audio none --wait 0s "
	recording := t.TempDir() + "/far.webm"
	viewer := start(t, "call "+url+"whep?channel=clip-2"+view+
		"--expect frames_decoded>5 --expect total_samples_received>9000 --record "+recording)
	waitForRecording(t, recording, 20)
	viewer.stop(t, os.Interrupt)
	wantExit(t, 1, "call "+url+"whep?channel=news"+view, "there are main, clip, clip-2")
	for token, listing := range map[string]string{
		"sesame": `"name":"clip","viewers":0,"frames_encoded":0,`, "wrong": "token",
	} {
		request, _ := http.NewRequest(http.MethodGet, url+"channels", nil)
		request.Header.Set("Authorization", "Bearer "+token)
		response, err := http.DefaultClient.Do(request)
		if err != nil {
			t.Fatal(err)
		}
		body, _ := io.ReadAll(response.Body)
		response.Body.Close()
		want.Contains(t, string(body), listing)
	}
}

func TestSettingsOfTracksChannelsAndLatticesAreChecked(t *testing.T) {
	for flags, cause := range map[string]string{
		"--join-period 1s":                    "needs --broadcast",
		"--broadcast --video echo":            "cannot be a channel",
		"--broadcast --look-ahead 100ms":      "does not work with",
		"--join-small":                        "needs --broadcast",
		"--broadcast --channel a --channel b": "2 names, for 1 --video",
		"--broadcast --key-interval 0":        "above zero",
		"--priority 1,2":                      "2 values, for 1 --video",
		"--priority 0":                        "above 0",
		"--look-ahead 2s":                     "over the limit",
		"--lattice 3x3":                       "2x2 and 2x1",
		"--lattice-protect":                   "need --lattice",
		"--lattice 2x2 --lattice-segment 2 --lattice-burst 1s": "not both",
		"--lattice 2x1 --lattice-segment 0":                    "1 or more",
	} {
		wantExit(t, 2, "serve --listen 127.0.0.1:0 --ice-ip 127.0.0.1 --duration 1s "+flags, cause)
	}
}

func TestABurstThatNoSegmentSurvivesDrawsAWarning(t *testing.T) {
	wantExit(t, 0, "serve --listen 127.0.0.1:0 --ice-ip 127.0.0.1 --duration 10ms --lattice 2x1 --lattice-burst 500ms",
		"no segment is allowed")
}
