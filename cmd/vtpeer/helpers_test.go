package main

import (
	"context"
	"encoding/json"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/mediaio/analyze"
	"github.com/vtpeer/vtpeer/internal/report"
	"github.com/vtpeer/vtpeer/internal/testutil/calltest"
	"github.com/vtpeer/vtpeer/internal/testutil/logtest"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

// TestMain lets a test run this binary as vtpeer itself, to send it real signals.
func TestMain(m *testing.M) {
	if os.Getenv("VTPEER_TEST_MAIN") != "" {
		main()
	}
	os.Exit(m.Run())
}

type output = logtest.Book

// wantExit runs a command line, checks its exit status and some of its output, and returns all of that.
func wantExit(t *testing.T, status int, line string, texts ...string) string {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	var out output
	if got := run(ctx, strings.Fields(line), &out, &out); got != status {
		t.Errorf("vtpeer %s exited with %d, want %d:\n%s", line, got, status, &out)
	}
	want.Contains(t, out.String(), texts...)
	return out.String()
}

func readFile(t *testing.T, path string) string {
	t.Helper()
	content, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
}

func writeFile(t *testing.T, path, content string) {
	t.Helper()
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
}

type process struct {
	*exec.Cmd
	out output
}

func start(t *testing.T, line string) *process {
	p := &process{Cmd: exec.Command(os.Args[0], strings.Fields(line)...)}
	// The race detector would add a second to each exit.
	p.Env = append(os.Environ(), "VTPEER_TEST_MAIN=1", "GORACE=atexit_sleep_ms=0")
	p.Stdout, p.Stderr = &p.out, &p.out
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

// waitForRecording waits until a recording that is being made has so many frames.
// Tests wait for progress, since what a call of a fixed length carries depends on how busy the machine is.
func waitForRecording(t *testing.T, path string, frames int) {
	t.Helper()
	calltest.Eventually(t, path+" has its frames", func() bool {
		recorded, _, _ := analyze.Read(t.Context(), path)
		return len(recorded.Frames) >= frames
	})
}

// stop sends a signal, and checks that the process ends cleanly, and sooner than any timeout of a call would end it.
func (p *process) stop(t *testing.T, signal os.Signal) {
	t.Helper()
	began := time.Now()
	want.NoError(t, p.Process.Signal(signal))
	if err := p.Wait(); err != nil {
		t.Fatalf("it ended with %v:\n%s", err, &p.out)
	}
	want.AtMost(t, "the time that it took to end", time.Since(began), 4*time.Second)
}

func read(t *testing.T, path string) (r report.Report, raw string) {
	t.Helper()
	raw = readFile(t, path)
	want.NoError(t, json.Unmarshal([]byte(raw), &r))
	want.Equal(t, "the report's version", r.Version, 1)
	return r, raw
}
