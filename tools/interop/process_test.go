//go:build interop

package interop

import (
	"cmp"
	"encoding/json"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/report"
	"github.com/vtpeer/vtpeer/internal/testutil/calltest"
	"github.com/vtpeer/vtpeer/internal/testutil/logtest"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

// process is a program that ends with the test. What it printed is shown if the test fails.
type process struct {
	t      *testing.T
	system *os.Process
	input  io.Writer
	output logtest.Book
	done   chan struct{}
	err    error
}

func start(t *testing.T, name string, arguments ...string) *process {
	t.Helper()
	p := &process{t: t, done: make(chan struct{})}
	command := exec.CommandContext(t.Context(), name, arguments...)
	command.Stdout, command.Stderr = &p.output, &p.output
	input, err := command.StdinPipe()
	want.NoError(t, err)
	p.input = input
	want.NoError(t, command.Start())
	p.system = command.Process
	go func() {
		defer close(p.done)
		p.err = command.Wait()
	}()
	t.Cleanup(func() {
		<-p.done
		if t.Failed() {
			t.Logf("%v printed:\n%s", command.Args, p.output.String())
		}
	})
	return p
}

// waitFor returns the groups of the first match in what the program has printed.
func (p *process) waitFor(pattern string) (groups []string) {
	p.t.Helper()
	wanted := regexp.MustCompile(pattern)
	calltest.Eventually(p.t, "a program prints "+pattern, func() bool {
		groups = wanted.FindStringSubmatch(p.output.String())
		return groups != nil
	})
	return groups[1:]
}

func (p *process) interrupt() { want.NoError(p.t, p.system.Signal(os.Interrupt)) }

func (p *process) wait() {
	p.t.Helper()
	select {
	case <-p.done:
		want.NoError(p.t, p.err)
	case <-time.After(2 * time.Minute):
		p.t.Fatal("a program did not end")
	}
}

// startVtpeer runs the built program. Its result waits for it to end, and returns the report of its one call.
func startVtpeer(t *testing.T, arguments ...string) (p *process, result func() report.Call) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "report.json")
	p = start(t, cmp.Or(os.Getenv("VTPEER"), "../../bin/vtpeer"), append(arguments, "--report", path)...)
	return p, func() report.Call {
		t.Helper()
		p.wait()
		text, err := os.ReadFile(path)
		want.NoError(t, err)
		var run report.Report
		want.NoError(t, json.Unmarshal(text, &run))
		if len(run.Calls) != 1 {
			t.Fatalf("there were %d calls", len(run.Calls))
		}
		return run.Calls[0]
	}
}

// freeAddress returns a TCP address on loopback that nothing listens on.
func freeAddress(t *testing.T) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	want.NoError(t, err)
	defer listener.Close()
	return listener.Addr().String()
}

// during returns a figure of each sample between two times, of which there must be some.
func during(t *testing.T, c report.Call, from, to float64, figure func(report.Sample) float64) (values []float64) {
	t.Helper()
	for _, sample := range c.Timeline {
		if sample.Seconds >= from && sample.Seconds <= to {
			values = append(values, figure(sample))
		}
	}
	if values == nil {
		t.Fatalf("the call has no sample from %v s to %v s", from, to)
	}
	return values
}

func target(s report.Sample) float64 { return float64(s.Send.TargetBitrate) }

// atLeast and atMost also show the figure, since these tests run in real time.
func atLeast[T cmp.Ordered](t *testing.T, what string, got, least T) {
	t.Helper()
	t.Logf("%s: %v", what, got)
	want.AtLeast(t, what, got, least)
}

func atMost[T cmp.Ordered](t *testing.T, what string, got, most T) {
	t.Helper()
	t.Logf("%s: %v", what, got)
	want.AtMost(t, what, got, most)
}
