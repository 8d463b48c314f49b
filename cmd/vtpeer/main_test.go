package main

import (
	"net"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/report"
	"github.com/vtpeer/vtpeer/internal/testutil/calltest"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

func TestWrongUsageAndBadInputAreNamed(t *testing.T) {
	t.Chdir(t.TempDir())
	_ = os.WriteFile("bad.y4m", []byte("YUV4MPEG2 W0 H0 F30:1\n"), 0o600)
	_ = os.WriteFile("bad.trace", []byte("1\nsoon\n"), 0o600)
	busy, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	address := busy.Addr().String()
	wantExit(t, 1, "serve --listen "+address, address, "already in use")
	busy.Close()

	call := "call http://" + address + "/whip" + local
	wantExit(t, 1, call+"--wait 0s", address, "connection refused")
	wantExit(t, 1, call+"--video missing.y4m", "--video", "missing.y4m", "no such file")
	wantExit(t, 1, call+"--video bad.y4m", "bad.y4m")
	wantExit(t, 1, call+"--audio bad.y4m", "--audio", "bad.y4m")
	wantExit(t, 1, call+"--report nowhere/r.json", "nowhere/r.json", "no such file")
	wantExit(t, 1, call+"--record nowhere/r.webm", "--record", "nowhere")
	wantExit(t, 1, call+"--codec h265 --video pattern", "--video pattern", "no encoder", "filler")
	wantExit(t, 1, "sim bad.trace", "bad.trace", "line 2")
	for line, text := range map[string]string{
		"":                              "name a command",
		"dance":                         `unknown command "dance"`,
		"call":                          "a URL",
		"call ftp://x":                  `"ftp://x" is not a URL`,
		"serve --bogus":                 "--bogus",
		"serve --listen 0.0.0.0:0":      "--token",
		"serve --listen 8080":           "--listen",
		"serve --broadcast --codec vp9": "fast join, works only with VP8",
		"sim nothing":                   `"nothing"`,
	} {
		wantExit(t, 2, line, text)
	}
	for flags, text := range map[string]string{
		"--max-bitrate fast":                    `"fast" is not a bitrate`,
		"--max-bitrate 3":                       "add a unit",
		"--min-bitrate 2M --max-bitrate 1M":     "is above the maximum",
		"--control best":                        `"best" is not one of`,
		"--duration 5":                          `"5" is not a time`,
		"--link rate=2M,lag=5ms":                "lag: no such setting",
		"--ice-ip here":                         `"here" is not an IP`,
		"--report r.txt":                        ".json or .html",
		"--record r.avi":                        ".webm",
		"--expect joy>1":                        `no figure "joy"`,
		"--codec vp8,theora":                    `no codec "theora"; there are vp8, vp9`,
		"--codec H.264,h264":                    "H264 is named twice",
		"--codec av1,vp8 --lattice 2x2":         "--lattice works only with VP8",
		"--simulcast 2 --lattice 2x2":           "--lattice does not go with",
		"--temporal-layers 4":                   "from 1 to 3",
		"--no-decode --video echo":              "--no-decode does not go with",
		"--send-only --play":                    "receives nothing",
		"--send-only --video none --audio none": "needs a --video",
	} {
		wantExit(t, 2, call+flags, text)
	}
}

func TestNoMessageOrReportShowsAPassword(t *testing.T) {
	t.Parallel()
	path := filepath.Join(t.TempDir(), "r.xml")
	url, _ := refusingServer(t, func(int) bool { return true })
	url = strings.Replace(url, "://", "://ada:hunter2@", 1)
	serve := "serve --listen 127.0.0.1:0 --duration 1ms" + local
	for line, status := range map[string]int{
		"call " + url + light + "--calls 2 --report " + path: 1,
		"call ada:hunter2@127.0.0.1/whip":                    2,
		"call http://ada:hunter2@127.0.0.1:port/whip":        2,
		"call " + url + " --wait " + url:                     2,
		"call " + url + " -video=" + url:                     2,
		url:                                                  2,
		"sim " + url:                                         2,
		"analyze " + url:                                     1,
		serve + "--turn turn://ada:hunter2@127.0.0.1":        2,
		serve + "--turn turn:127.0.0.1?password=hunter2":     2,
		serve + "--trust " + url:                             1,
	} {
		want.Lacks(t, wantExit(t, status, line), "hunter2")
	}
	want.Lacks(t, readFile(t, path), "hunter2")
}

func TestACallBetweenTwoProcesses(t *testing.T) {
	t.Parallel()
	in := t.TempDir() + "/"
	video := " --video " + calltest.Y4M(t, 10, calltest.Camera())
	server, url := serve(t, "--token sesame --max-bitrate 600k --report "+in+"server.json --record "+in+"near.ivf"+video)
	call := "call " + url + local + "--token sesame --max-bitrate 200k" + video
	wantExit(t, 1, call+" --token wrong", "401", "--token")
	caller := start(t, call+" --report "+in+"caller.json --record "+in+"far.webm --expect frames_decoded>20")
	caller.waitFor(t, `(?s)connected.*status`)
	waitForRecording(t, in+"far.webm", 40)
	waitForRecording(t, in+"near.ivf", 40)
	caller.stop(t, os.Interrupt)
	server.stop(t, os.Interrupt)

	want.Contains(t, caller.out.String(), "ended")
	want.Lacks(t, server.out.String(), "\r", "\x1b", "sesame")
	for _, end := range []string{"caller", "server"} {
		figures, _ := read(t, in+end+".json")
		want.Equal(t, "the "+end+"'s count of calls", len(figures.Calls), 1)
		wantSteeredByTMMBR(t, end, figures.Calls[0])
	}
}

func wantSteeredByTMMBR(t *testing.T, end string, c report.Call) {
	t.Helper()
	want.Equal(t, "the "+end+"'s mode", c.Control.Mode, "tmmbr")
	want.AtLeast(t, "the "+end+"'s count of TMMBR", c.Control.TMMBRReceived, 1)
	want.AtMost(t, "the "+end+"'s target", c.Control.TargetBitrate, 200_000)
	want.AtLeast(t, "the "+end+"'s count of frames", c.Received.Video[0].FramesDecoded, 20)
	if c.Received.Audio[0].TotalAudioEnergy == 0 {
		t.Errorf("the %s heard nothing", end)
	}
}

func TestAMissedThresholdIsReported(t *testing.T) {
	t.Parallel()
	path := filepath.Join(t.TempDir(), "r")
	url, _ := refusingServer(t, func(int) bool { return false })
	reports := "--report " + path + ".html --report " + path + ".xml"
	wantExit(t, 3, "call "+url+light+"--duration 2s --expect frames_decoded>1000 "+reports,
		"wanted frames_decoded>1000, measured")
	want.Contains(t, readFile(t, path+".html"), "<polyline")
	want.Contains(t, readFile(t, path+".xml"), `<failure message="wanted frames_decoded&gt;1000`)
}

func TestASignalEndsACallInTimeThoughTheServerHangs(t *testing.T) {
	t.Parallel()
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
	wantExit(t, 3, "serve --listen 127.0.0.1:0 --duration 50ms --expect freeze_seconds<1 --report "+path, "no call")
	if _, raw := read(t, path); !strings.Contains(raw, `"calls": []`) {
		t.Errorf("the report is %s", raw)
	}
}

func TestDemoTellsWhatHappened(t *testing.T) {
	t.Parallel()
	wantExit(t, 0, "demo --link rate=2.5M/300k@3s/2.5M@8s,delay=80ms,queue=250kB --video filler --duration 10s",
		"dropped from 2.50 Mbit/s to 300 kbit/s", "It drained in", "rose from 300 kbit/s", "The far side decoded")
}

func TestSimComparesModesAndReadsTraces(t *testing.T) {
	t.Chdir(t.TempDir())
	wantExit(t, 0, "sim rfc8867-5.1 --report plots.html", "auto", "classic", "utilization", "600 kbit/s at 60 s")
	_ = os.WriteFile("my.trace", []byte("6\n12\n"), 0o600)
	wantExit(t, 0, "sim my.trace --control auto --duration 20s --link delay=20ms --report figures.json",
		"my.trace: one call, for 20 s")
	want.Equal(t, "the count of plots", strings.Count(readFile(t, "plots.html"), "<svg"), 8)
	figures := readFile(t, "figures.json")
	parseJSON(t, figures)
	want.Contains(t, figures, `"utilization": 0.8`)
}
