package main

import (
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/call"
	"github.com/vtpeer/vtpeer/internal/signaling/server"
	"github.com/vtpeer/vtpeer/internal/testutil/calltest"
)

const light = local + "--video filler --audio none --max-bitrate 100k "

// doorman serves calls, notes when each offer came, and refuses those that it is told to.
func doorman(t *testing.T, refuses func(number int) bool) (url string, offers func() []time.Time) {
	config := calltest.Config()
	config.Video, config.Audio = []string{"filler"}, "none"
	calls := server.New(server.Config{Call: config, OnCall: func(*call.Call) {}})
	var mu sync.Mutex
	var times []time.Time
	web := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		mu.Lock()
		if r.Method == http.MethodPost {
			times = append(times, time.Now())
		}
		refused := r.Method == http.MethodPost && refuses(len(times))
		mu.Unlock()
		if refused {
			http.Error(w, "not you", http.StatusForbidden)
		} else {
			calls.ServeHTTP(w, r)
		}
	}))
	t.Cleanup(calls.Close)
	t.Cleanup(web.Close)
	return web.URL + "/whip", func() []time.Time {
		mu.Lock()
		defer mu.Unlock()
		return times
	}
}

func TestManyCallsAreRampedUpAndSummarized(t *testing.T) {
	t.Chdir(t.TempDir())
	url, offers := doorman(t, func(int) bool { return false })
	want(t, 0, "call "+url+light+"--calls 6 --ramp 1s --duration 2s --report r.json --expect frames_decoded>5",
		"progress started=6 of=6", "ended calls=6 failed=0", "p95", "\nfreeze_seconds ")
	r, _ := read(t, "r.json")
	if times := offers(); len(r.Calls) != 6 || r.Calls[5].DurationSeconds < 2 || times[5].Sub(times[0]) < time.Second {
		t.Errorf("%d calls are reported, and offers came at %v", len(r.Calls), times)
	}
}

func TestOneRefusedCallFailsTheRunButNotTheOthers(t *testing.T) {
	t.Chdir(t.TempDir())
	url, _ := doorman(t, func(number int) bool { return number == 2 })
	want(t, 1, "call "+url+light+"--calls 3 --duration 1s --report r.json", "1 of 3 calls failed", "not you")
	if r, raw := read(t, "r.json"); len(r.Calls) != 3 || strings.Count(raw, `"connected": true`) != 2 || strings.Contains(raw, `"video": null`) {
		t.Errorf("the report is %s", raw)
	}
}

func TestARefusedFirstCallEndsTheRun(t *testing.T) {
	url, offers := doorman(t, func(int) bool { return true })
	path := t.TempDir() + "/r.json"
	want(t, 1, "call "+url+light+"--calls 50 --report "+path, "403")
	if r, raw := read(t, path); len(r.Calls) != 1 || !strings.Contains(r.Calls[0].Error, "403") {
		t.Errorf("the report is %s", raw)
	}
	want(t, 2, "call "+url+light+"--calls 0", "from 1 to")
	want(t, 2, "call "+url+light+"--calls 2 --play", "does not go with")
	if len(offers()) != 1 {
		t.Errorf("%d offers came", len(offers()))
	}
}

func TestASignalEndsARampInTime(t *testing.T) {
	t.Chdir(t.TempDir())
	url, _ := doorman(t, func(int) bool { return false })
	caller := start(t, "call "+url+light+"--calls 1000 --report r.json")
	caller.waitFor(t, `up=[1-9]`)
	caller.stop(t, os.Interrupt)
	if r, _ := read(t, "r.json"); len(r.Calls) < 2 || len(r.Calls) > 500 {
		t.Errorf("%d calls are reported", len(r.Calls))
	}
}
