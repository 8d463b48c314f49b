package console

import (
	"errors"
	"io"
	"log/slog"
	"regexp"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/vtpeer/vtpeer/internal/report"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

type steadyCall struct {
	number int
	done   chan struct{}
}

func (c steadyCall) Number() int           { return c.number }
func (c steadyCall) Done() <-chan struct{} { return c.done }
func (c steadyCall) Recent() []report.Sample {
	flow := report.Flow{Bitrate: 1_500_000, Frames: 30, QueueDelay: 12, Recoveries: 1}
	return []report.Sample{{Seconds: 64}, {Seconds: 65, Send: flow}}
}

// screen applies the console's erasures to its output, as a terminal does.
func screen(output string) string {
	erase := regexp.MustCompile("\r\x1b\\[(\\d)A\x1b\\[J")
	for at := erase.FindStringSubmatchIndex(output); at != nil; at = erase.FindStringSubmatchIndex(output) {
		lines := strings.SplitAfter(output[:at[0]], "\n")
		output = strings.Join(lines[:len(lines)-1-int(output[at[2]]-'0')], "") + output[at[1]:]
	}
	return output
}

func TestATerminalGetsOneLiveLinePerCallUnderTheLog(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out strings.Builder
		c, done := New(&out), make(chan struct{})
		c.size = func() (int, int) { return 80, 24 }
		go c.Follow(steadyCall{2, done})
		go c.Follow(steadyCall{1, done})
		time.Sleep(1100 * time.Millisecond)
		c.Log.Info("hello")
		c.Flush()
		line := " 1:05  out 1500 kbit/s 30 fps  12 ms!  in    0 kbit/s  0 fps   0 ms \n"
		if got := screen(out.String())[len("00:00:01 "):]; got != "hello\ncall 1 "+line+"call 2 "+line {
			t.Errorf("the screen shows %q", got)
		}
		close(done)
		synctest.Wait()
		if got := screen(out.String()); !strings.HasSuffix(got, "hello\n") {
			t.Errorf("after the calls the screen shows %q", got)
		}
	})
}

func TestAPipeGetsPlainLinesThatAPeerCannotForge(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out strings.Builder
		c, done := New(&out), make(chan struct{})
		go c.Follow(steadyCall{1, done})
		time.Sleep(3 * time.Second)
		close(done)
		c.Log.Warn("refused", "reason", "a\nb\x1b[2J")
		c.Flush()
		got := out.String()
		want.Equal(t, "status lines", strings.Count(got, "status call=1 out_kbps=1500"), 2)
		want.Equal(t, "lines", strings.Count(got, "\n"), 3)
		want.Lacks(t, got, "\r", "\x1b")
	})
}

func TestTheLogShowsNoURLsPassword(t *testing.T) {
	const address = "rtsp://ada:sesame@camera.example/live"
	var out strings.Builder
	log := slog.New(&lineHandler{out: &out})
	log.With("source", address).Warn("lost "+address, "reason", errors.New("cannot open "+address))
	want.Equal(t, "mentions of the host", strings.Count(out.String(), "camera.example"), 3)
	want.Lacks(t, out.String(), "sesame")
}

func TestABriefOutageIsToldAsNoRise(t *testing.T) {
	var sender report.Call
	for i, rate := range []int{2e6, 2e6, 0, 2e6, 2e6} {
		sample := report.Sample{Seconds: float64(i), Send: report.Flow{LinkBitrate: &rate}}
		sender.Timeline = append(sender.Timeline, sample)
	}
	var out strings.Builder
	Summarize(&out, sender, report.Call{})
	want.Contains(t, out.String(), "At 3 s the link was back at 2.00 Mbit/s")
}

func TestAReaderThatStopsHoldsNothingUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		reader, writer := io.Pipe()
		defer reader.Close()
		c, began := New(writer), time.Now()
		for range 5000 {
			c.Log.Info(strings.Repeat("x", 1000))
		}
		c.Flush()
		want.AtMost(t, "the wait", time.Since(began), time.Second)
		want.AtMost(t, "the bytes held", len(c.out.pending), 2*maxUnwritten)
	})
}
