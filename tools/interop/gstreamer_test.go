//go:build interop

package interop

import (
	"cmp"
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"slices"
	"strconv"
	"testing"

	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

// webrtcbin sends no per-packet feedback here, and a report only every 3 to 6 s. That is no outage.
func TestWebrtcbinGetsASteadyRate(t *testing.T) {
	address := addVeth(t)
	peer := start(t, cmp.Or(os.Getenv("PYTHON"), "/usr/bin/python3"), "testdata/webrtcbin.py")
	offers, answers := make(chan string, 1), make(chan string, 1)
	endpoint := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method != http.MethodPost {
			return
		}
		offer, _ := io.ReadAll(r.Body) // webrtcbin refuses half of one
		offers <- string(offer)
		w.Header().Set("Location", "/session")
		w.Header().Set("Content-Type", "application/sdp")
		w.WriteHeader(http.StatusCreated)
		_, _ = io.WriteString(w, <-answers)
	}))
	defer endpoint.Close()
	defer close(answers)

	peer.waitFor("ready")
	caller, result := startVtpeer(t, "call", endpoint.URL, "--ice-ip", address, "--duration", "22s", "--max-bitrate", "1M")
	select {
	case offer := <-offers:
		want.NoError(t, json.NewEncoder(peer.input).Encode(offer))
	case <-caller.done:
		t.Fatal("vtpeer made no offer")
	}
	var answer string
	want.NoError(t, json.Unmarshal([]byte(peer.waitFor(`(?m)^answer (".*")\n`)[0]), &answer))
	answers <- answer
	c := result()

	t.Log("control:", c.Control.Mode)
	targets := during(t, c, 1, 22, target)
	var peak, deepestFall float64
	for _, rate := range targets {
		peak = max(peak, rate)
		deepestFall = max(deepestFall, 1-rate/peak)
	}
	atLeast(t, "the lowest target", slices.Min(targets), 200_000)
	atMost(t, "the deepest fall of the target, as a share", deepestFall, 0.35)
	atLeast(t, "the last target", targets[len(targets)-1], 300_000)
	atLeast(t, "frames decoded from webrtcbin", firstVideo(t, c).FramesDecoded, 150)

	_, err := io.WriteString(peer.input, "\n")
	want.NoError(t, err)
	decoded, err := strconv.Atoi(peer.waitFor(`decoded (\d+)\n`)[0])
	want.NoError(t, err)
	atLeast(t, "the share of our frames that it decoded", float64(decoded)/float64(c.Sent.Video[0].FramesEncoded), 0.8)
}
