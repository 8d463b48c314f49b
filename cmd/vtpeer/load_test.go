package main

import (
	"net/http"
	"net/http/httptest"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/call"
	"github.com/vtpeer/vtpeer/internal/signaling/server"
	"github.com/vtpeer/vtpeer/internal/testutil/calltest"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

const light = local + "--video filler --audio none --max-bitrate 100k "

// offer is when and where one came.
type offer struct {
	at   time.Time
	path string
}

// refusingServer takes calls at any path that ends in /whip, but refuses those that it is told to.
func refusingServer(t *testing.T, refuses func(number int) bool) (url string, offers func() []offer) {
	config := calltest.Config()
	config.Video, config.Audio = []string{"filler"}, "none"
	calls := server.New(server.Config{Call: config, OnCall: func(*call.Call) {}})
	var mu sync.Mutex
	var came []offer
	web := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		mu.Lock()
		if r.Method == http.MethodPost {
			came = append(came, offer{time.Now(), r.URL.Path})
		}
		refused := r.Method == http.MethodPost && refuses(len(came))
		mu.Unlock()
		if refused {
			http.Error(w, "not you", http.StatusForbidden)
		} else {
			prefix, _, _ := strings.Cut(r.URL.Path, "/whip")
			http.StripPrefix(prefix, calls).ServeHTTP(w, r)
		}
	}))
	t.Cleanup(calls.Close)
	t.Cleanup(web.Close)
	return web.URL + "/whip", func() []offer {
		mu.Lock()
		defer mu.Unlock()
		return came
	}
}

func TestManyCallsAreRampedUpAndSummarized(t *testing.T) {
	t.Parallel()
	path := t.TempDir() + "/r.json"
	url, offers := refusingServer(t, func(int) bool { return false })
	wantExit(t, 0, "call "+url+light+"--calls 6 --ramp 1s --duration 2s --expect frames_decoded>5 --report "+path,
		"progress started=6 of=6", "ended calls=6 failed=0", "p95", "\nfreeze_seconds ")
	r, _ := read(t, path)
	want.Equal(t, "the count of calls", len(r.Calls), 6)
	want.AtLeast(t, "the last call's length", r.Calls[5].DurationSeconds, 2)
	want.AtLeast(t, "the ramp", offers()[5].at.Sub(offers()[0].at), time.Second)
}

func TestAPlaceholderGivesEachCallItsOwnURL(t *testing.T) {
	t.Parallel()
	for calls, paths := range map[string]string{"1": "/1/s1/whip", "3": "/1/s1/whip /2/s2/whip /3/s3/whip"} {
		url, offers := refusingServer(t, func(int) bool { return false })
		wantExit(t, 0, "call "+strings.Replace(url, "/whip", "/{n}/s{n}/whip", 1)+light+"--duration 10ms --calls "+calls)
		var got []string
		for _, offer := range offers() {
			got = append(got, offer.path)
		}
		slices.Sort(got)
		want.Equal(t, "the list of paths", strings.Join(got, " "), paths)
	}
}

func TestOneRefusedCallFailsTheRunButNotTheOthers(t *testing.T) {
	t.Parallel()
	path := t.TempDir() + "/r.json"
	url, _ := refusingServer(t, func(number int) bool { return number == 2 })
	wantExit(t, 1, "call "+url+light+"--calls 3 --duration 100ms --report "+path, "1 of 3 calls failed", "not you")
	r, raw := read(t, path)
	want.Equal(t, "the count of calls", len(r.Calls), 3)
	want.Equal(t, "the count that connected", strings.Count(raw, `"connected": true`), 2)
	want.Lacks(t, raw, `"video": null`)
}

func TestARefusedFirstCallEndsTheRun(t *testing.T) {
	url, offers := refusingServer(t, func(int) bool { return true })
	path := t.TempDir() + "/r.json"
	wantExit(t, 1, "call "+url+light+"--calls 50 --report "+path, "403")
	r, _ := read(t, path)
	want.Equal(t, "the count of calls", len(r.Calls), 1)
	want.Contains(t, r.Calls[0].Error, "403")
	wantExit(t, 2, "call "+url+light+"--calls 0", "from 1 to")
	wantExit(t, 2, "call "+url+light+"--calls 2 --play", "does not go with")
	want.Equal(t, "the count of offers", len(offers()), 1)
}

func TestASignalEndsARampInTime(t *testing.T) {
	t.Parallel()
	path := t.TempDir() + "/r.json"
	url, _ := refusingServer(t, func(int) bool { return false })
	caller := start(t, "call "+url+light+"--calls 1000 --ramp 500s --report "+path)
	caller.waitFor(t, `up=[2-9]`)
	caller.stop(t, os.Interrupt)
	r, _ := read(t, path)
	want.AtLeast(t, "the count of calls", len(r.Calls), 2)
	want.AtMost(t, "the count of calls", len(r.Calls), 100)
}
