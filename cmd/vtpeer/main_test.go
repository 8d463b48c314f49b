package main

import (
	"context"
	"encoding/json"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/report"
	"github.com/vtpeer/vtpeer/internal/testutil/calltest"
	"github.com/vtpeer/vtpeer/internal/testutil/logtest"
)

// TestMain lets a test run this binary as vtpeer itself, to send it real signals.
func TestMain(m *testing.M) {
	if os.Getenv("VTPEER_TEST_MAIN") != "" {
		main()
	}
	os.Exit(m.Run())
}

type output = logtest.Book

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// want runs a command line, and checks its exit status and some of its output.
func want(t *testing.T, status int, line string, texts ...string) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	var out output
	got := run(ctx, strings.Fields(line), &out, &out)
	for _, text := range texts {
		if got != status || !strings.Contains(out.String(), text) {
			t.Errorf("vtpeer %s exited with %d, want %d and %q:\n%s", line, got, status, text, &out)
		}
	}
}

type process struct {
	*exec.Cmd
	out output
}

func start(t *testing.T, line string) *process {
	p := &process{Cmd: exec.Command(os.Args[0], strings.Fields(line)...)}
	// The race detector would add a second to each exit.
	p.Env, p.Stdout, p.Stderr = append(os.Environ(), "VTPEER_TEST_MAIN=1", "GORACE=atexit_sleep_ms=0"), &p.out, &p.out
	if err := p.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		_ = p.Process.Kill()
		_ = p.Wait()
	})
	return p
}

func (p *process) waitFor(t *testing.T, pattern string) (match string) {
	t.Helper()
	calltest.Eventually(t, "vtpeer prints "+pattern, func() bool {
		match = regexp.MustCompile(pattern).FindString(p.out.String())
		return match != ""
	})
	return match
}

const local = " --ice-ip 127.0.0.1 "

func serve(t *testing.T, flags string) (p *process, url string) {
	p = start(t, "serve --listen 127.0.0.1:0"+local+flags)
	return p, p.waitFor(t, `http://\S+/whip`)
}

// stop sends a signal, and checks that the process ends cleanly and soon.
func (p *process) stop(t *testing.T, signal os.Signal) {
	t.Helper()
	began := time.Now()
	if err := p.Process.Signal(signal); err != nil {
		t.Fatal(err)
	}
	if err := p.Wait(); err != nil || time.Since(began) > 2*time.Second {
		t.Fatalf("it ended after %v with %v:\n%s", time.Since(began), err, &p.out)
	}
}

func read(t *testing.T, path string) (r report.Report, raw string) {
	t.Helper()
	content, err := os.ReadFile(path)
	if err == nil {
		err = json.Unmarshal(content, &r)
	}
	if err != nil || r.Version != 1 {
		t.Fatal(r, err)
	}
	return r, string(content)
}

func TestWrongUsageAndBadInputAreNamed(t *testing.T) {
	t.Chdir(t.TempDir())
	_ = os.WriteFile("bad.y4m", []byte("YUV4MPEG2 W0 H0 F30:1\n"), 0o600)
	_ = os.WriteFile("bad.trace", []byte("1\nsoon\n"), 0o600)
	busy, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	address := busy.Addr().String()
	want(t, 1, "serve --listen "+address, address, "already in use")
	busy.Close()

	call := "call http://" + address + "/whip" + local
	want(t, 1, call+"--wait 0s", address, "connection refused")
	want(t, 1, call+"--video missing.y4m", "--video", "missing.y4m", "no such file")
	want(t, 1, call+"--video bad.y4m", "bad.y4m")
	want(t, 1, call+"--audio bad.y4m", "--audio", "bad.y4m")
	want(t, 1, call+"--report nowhere/r.json", "nowhere/r.json", "no such file")
	want(t, 1, call+"--record nowhere/r.webm", "--record", "nowhere")
	want(t, 1, "sim bad.trace", "bad.trace", "line 2")
	for line, text := range map[string]string{
		"": "name a command", "dance": `unknown command "dance"`, "call": "a URL", "call ftp://x": `"ftp://x" is not a URL`,
		"serve --bogus": "--bogus", "serve --listen 0.0.0.0:0": "--token", "serve --listen 8080": "--listen", "sim nothing": `"nothing"`,
		call + "--max-bitrate fast": `"fast" is not a bitrate`, call + "--max-bitrate 3": "add a unit",
		call + "--min-bitrate 2M --max-bitrate 1M": "is above the maximum", call + "--control best": `"best" is not one of`,
		call + "--duration 5": `"5" is not a time`, call + "--link rate=2M,lag=5ms": "lag: no such setting",
		call + "--ice-ip here": `"here" is not an IP`, call + "--report r.txt": ".json or .html", call + "--record r.avi": ".webm",
		call + "--expect joy>1": `no figure "joy"`, call + "--send-only --play": "receives nothing", call + "--send-only --video none --audio none": "needs a --video",
	} {
		want(t, 2, line, text)
	}
}

func TestACallBetweenTwoProcesses(t *testing.T) {
	t.Chdir(t.TempDir())
	server, url := serve(t, "--token sesame --report server.json --max-bitrate 600k")
	call := "call " + url + local + "--token sesame --max-bitrate 200k --duration "
	want(t, 1, call+"1s --token wrong", "401", "--token")
	want(t, 0, call+"3s --report caller.json --record far.webm --expect frames_decoded>20", "connected", "status", "ended")
	want(t, 3, call+"1s --video filler --report caller.html --report caller.xml --expect frames_decoded>1000", "wanted frames_decoded>1000, measured")
	server.stop(t, os.Interrupt)

	caller, raw := read(t, "caller.json")
	served, _ := read(t, "server.json")
	for _, field := range []string{"mode", "tmmbr_sent", "tmmbr_received", "recoveries", "frames_decoded", "freeze_seconds", "playout_delay_p95_ms"} {
		if !strings.Contains(raw, `"`+field+`"`) {
			t.Errorf("the report has no %s", field)
		}
	}
	for _, c := range []report.Call{caller.Calls[0], served.Calls[0]} {
		if c.Control.Mode != "tmmbr" || c.Control.TMMBRReceived == 0 || c.Control.TargetBitrate > 200_000 || c.Received.Video[0].FramesDecoded < 20 || c.Received.Audio[0].TotalAudioEnergy == 0 {
			t.Errorf("control %+v, received %+v", c.Control, c.Received)
		}
	}
	page, _ := os.ReadFile("caller.html")
	if junit, _ := os.ReadFile("caller.xml"); !strings.Contains(string(junit), `<failure message="wanted frames_decoded&gt;1000`) {
		t.Errorf("the JUnit report is %s", junit)
	}
	recording, _ := os.ReadFile("far.webm")
	if len(served.Calls) != 2 || !strings.Contains(string(page), "<polyline") || len(recording) < 20_000 {
		t.Errorf("%d calls were served; the page has %d bytes, and the recording %d", len(served.Calls), len(page), len(recording))
	}
	if log := server.out.String(); strings.ContainsAny(log, "\r\x1b") || strings.Contains(log, "sesame") {
		t.Errorf("the log is not plain, or holds the token: %q", log)
	}
}

func TestASignalEndsACallInTimeThoughTheServerHangs(t *testing.T) {
	path := filepath.Join(t.TempDir(), "r.json")
	server, url := serve(t, "--video filler")
	caller := start(t, "call "+url+local+"--video filler --report "+path)
	caller.waitFor(t, `in_fps=[1-9]`)
	if err := server.Process.Signal(syscall.SIGSTOP); err != nil {
		t.Fatal(err)
	}
	time.Sleep(time.Second)
	caller.stop(t, syscall.SIGTERM)
	if r, _ := read(t, path); r.Calls[0].Received.Video[0].FreezeSeconds < 0.5 {
		t.Errorf("the freeze that was still open does not count: %+v", r.Calls[0].Received)
	}
}

func TestAServerWithNoCallsReportsNone(t *testing.T) {
	path := filepath.Join(t.TempDir(), "r.json")
	want(t, 3, "serve --listen 127.0.0.1:0 --duration 50ms --expect freeze_seconds<1 --report "+path, "no call")
	if _, raw := read(t, path); !strings.Contains(raw, `"calls": []`) {
		t.Errorf("the report is %s", raw)
	}
}

func TestDemoTellsWhatHappened(t *testing.T) {
	want(t, 0, "demo --link rate=2.5M/300k@3s/2.5M@8s,delay=80ms,queue=250kB --video filler --duration 10s",
		"dropped from 2.50 Mbit/s to 300 kbit/s", "It drained in", "rose from 300 kbit/s", "The far side decoded")
}

func TestSimComparesModesAndReadsTraces(t *testing.T) {
	t.Chdir(t.TempDir())
	want(t, 0, "sim rfc8867-5.1 --report plots.html", "auto", "classic", "utilization", "600 kbit/s at 60 s")
	_ = os.WriteFile("my.trace", []byte("6\n12\n"), 0o600)
	want(t, 0, "sim my.trace --control auto --duration 20s --link delay=20ms --report figures.json", "my.trace: one call, for 20 s")
	page, _ := os.ReadFile("plots.html")
	figures, _ := os.ReadFile("figures.json")
	if strings.Count(string(page), "<svg") != 8 || !json.Valid(figures) || !strings.Contains(string(figures), `"utilization": 0.8`) {
		t.Errorf("the page has %d bytes, and the figures are %s", len(page), figures)
	}
}
