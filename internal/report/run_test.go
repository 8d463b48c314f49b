package report

import (
	"encoding/json"
	"encoding/xml"
	"errors"
	"fmt"
	"os"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/vtpeer/vtpeer/internal/report/plot"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

func newRun(t *testing.T, thresholds ...string) *Run {
	t.Chdir(t.TempDir())
	var expect []Expectation
	for _, text := range thresholds {
		expectation, err := ParseExpectation(text)
		want.NoError(t, err)
		expect = append(expect, expectation)
	}
	run, err := NewRun([]string{"r.json", "r.xml", "r.html"}, expect)
	want.NoError(t, err)
	return run
}

func frozenCall(number int, seconds float64, samples int) Call {
	c := Call{Number: number, Connected: true}
	c.Received.Video = []ReceivedVideo{{FramesDecoded: 300, FreezeSeconds: seconds}}
	for i := range samples {
		flow := Flow{Bitrate: 1e6, Frames: 6 * (i + 1)}
		decision := Decision{Seconds: float64(i), Direction: "send", Bitrate: 500_000, Reason: "queue"}
		c.Timeline = append(c.Timeline, Sample{Seconds: float64(i+1) / 5, Receive: flow})
		c.Decisions = append(c.Decisions, decision)
	}
	return c
}

func written(t *testing.T) (report Report, suites []junitSuite, page string) {
	t.Helper()
	read := func(path string) []byte {
		content, err := os.ReadFile(path)
		want.NoError(t, err)
		return content
	}
	var junit struct {
		Suites []junitSuite `xml:"testsuite"`
	}
	want.NoError(t, errors.Join(json.Unmarshal(read("r.json"), &report), xml.Unmarshal(read("r.xml"), &junit)))
	if files, _ := os.ReadDir("."); len(files) != 3 {
		t.Errorf("the folder holds %v", files)
	}
	return report, junit.Suites, string(read("r.html"))
}

func TestAllFormatsGiveTheSameVerdict(t *testing.T) {
	run := newRun(t, "freeze_seconds<1", "frames_decoded>0")
	run.Add(frozenCall(3, 2.5, 10))
	run.Add(frozenCall(1, 0, 10))
	const miss = "wanted freeze_seconds<1, measured 2.5"
	missed, err := run.Finish(nil)
	want.NoError(t, err)
	want.Equal(t, "the miss", fmt.Sprint(missed), "call 3: "+miss)

	report, suites, page := written(t)
	want.Len(t, "calls", report.Calls, 2)
	want.Equal(t, "the first call's number", report.Calls[0].Number, 1)
	want.Len(t, "samples", report.Calls[1].Timeline, 10)

	want.Len(t, "suites", suites, 3)
	want.Equal(t, "the good call's failures", suites[1].Failures, 0)
	want.Equal(t, "the frozen call's tests", suites[2].Tests, 3)
	want.Equal(t, "the frozen call's failures", suites[2].Failures, 1)
	want.Equal(t, "the failure", suites[2].Cases[1].Failure.Message, miss)
	want.Contains(t, suites[2].Cases[0].Output, "received.video.freeze_seconds=2.5\n")

	want.Contains(t, page, "A threshold was missed", "wanted freeze_seconds&lt;1, measured 2.5", "<td>met</td>",
		"<th>p95</th>", "Frames a second", "<td>500</td><td>queue</td>")
}

func TestTheW3CsFreezesAreInEveryFormat(t *testing.T) {
	run, c := newRun(t, "total_freezes_duration<1", "total_freezes<=2"), frozenCall(1, 9, 2)
	c.Received.Video[0].TotalFreezes, c.Received.Video[0].TotalFreezesDuration = 2, 1.25
	run.Add(c)
	missed, _ := run.Finish(nil)
	want.Equal(t, "the miss", fmt.Sprint(missed), "call 1: wanted total_freezes_duration<1, measured 1.25")
	report, suites, page := written(t)
	want.Equal(t, "the JSON's video", report.Calls[0].Received.Video[0], c.Received.Video[0])
	want.Contains(t, suites[1].Cases[0].Output, "total_freezes=2\n", "total_freezes_duration=1.25\n")
	want.Contains(t, page, "<td>total_freezes_duration</td><td>1.25</td>")
}

func TestARunWithNoCallIsNotGreen(t *testing.T) {
	for _, failure := range []error{nil, errors.New("connection refused")} {
		missed, err := newRun(t, "freeze_seconds<1").Finish(failure)
		want.Error(t, missed, "no call")
		want.True(t, "the failure is returned", errors.Is(err, failure))
		report, suites, page := written(t)
		want.True(t, "calls is a list", report.Calls != nil)
		want.Equal(t, "the run's faults", suites[0].Failures+suites[0].Errors, 1)
		want.Lacks(t, page, "Passed")
	}
}

func TestAPeersTextStaysText(t *testing.T) {
	const text = `"/><script>alert(1)</script>]]>&`
	run, c := newRun(t), frozenCall(1, 0, 2)
	c.Error, c.Control.Mode = text+"\x00\x1b[2J\xff", text
	run.Add(c)
	_, _ = run.Finish(errors.New(c.Error))
	report, suites, page := written(t)
	want.Contains(t, report.Calls[0].Error, text)
	want.Contains(t, suites[1].Cases[0].Error.Message, text)
	want.Lacks(t, page, "<script")
	want.Equal(t, "escaped tags", strings.Count(page, "&lt;script&gt;"), 4)
}

func TestNoFormatShowsAURLsPassword(t *testing.T) {
	cause := errors.New(`cannot open "rtsp://ada:sesame@camera.example/live"`)
	run := newRun(t, "freeze_seconds<1")
	run.Add(Call{Number: 1, Error: cause.Error()})
	run.Add(Unanswered(2, cause))
	run.Void(cause)
	missed, err := run.Finish(cause)
	want.Lacks(t, fmt.Sprint(missed, err), "sesame")
	for _, path := range run.paths {
		content, err := os.ReadFile(path)
		want.NoError(t, err)
		want.Contains(t, string(content), "camera.example")
		want.Lacks(t, string(content), "sesame")
	}
}

func TestManyCallsTakeNoMemoryAndKeepTheirFigures(t *testing.T) {
	const calls = 3000
	heap := func() int {
		var stats runtime.MemStats
		runtime.GC()
		runtime.GC() // which also empties the pools
		runtime.ReadMemStats(&stats)
		return int(stats.HeapAlloc)
	}
	run := newRun(t, "freeze_seconds<1")
	run.Add(frozenCall(calls, calls, 3000))
	before := heap()
	for number := 1; number < calls; number++ {
		run.Add(frozenCall(number, float64(number), 100))
	}
	want.AtMost(t, "the heap's growth", heap()-before, 100_000)
	missed, err := run.Finish(nil)
	want.NoError(t, err)
	report, suites, page := written(t)
	samples, decisions := 0, 0
	for i, c := range report.Calls {
		decisions += len(c.Decisions)
		samples += len(c.Timeline)
		if c.Received.Video[0].FreezeSeconds != float64(i+1) {
			t.Fatalf("call %d has %+v", i+1, c.Received)
		}
	}
	want.Len(t, "calls", report.Calls, calls)
	want.Len(t, "suites", suites, calls+1)
	want.AtMost(t, "samples", samples, sampleBudget)
	want.AtMost(t, "decisions", decisions, decisionBudget)
	want.Len(t, "samples of the call that ended first", report.Calls[calls-1].Timeline, 3000)
	want.AtMost(t, "the page's size", len(page), 1<<20)
	want.Error(t, missed, "and 2980 more misses")
}

func TestCallsOutliveAFullDisk(t *testing.T) {
	run := newRun(t)
	run.Add(frozenCall(1, 0, 0))
	data := run.whole.data
	run.whole.data = nil // every write fails
	run.Add(frozenCall(2, 0, 0))
	run.whole.data = data
	run.Add(frozenCall(3, 0, 0))
	_, err := run.Finish(nil)
	want.NoError(t, err)
	report, _, _ := written(t)
	want.Len(t, "calls", report.Calls, 3)
}

func TestPercentilesAreByNearestRank(t *testing.T) {
	var spread Spread
	spread.Add(Call{})
	for seconds := range 200 {
		spread.Add(frozenCall(1, float64(200-seconds), 0))
	}
	wanted := []string{"freeze_seconds", "200", "1", "10", "100", "190", "198", "200"}
	table := spread.Table()
	if !slices.ContainsFunc(table, func(row []string) bool { return slices.Equal(row, wanted) }) {
		t.Errorf("got %v", table)
	}
}

func TestFrameRateIsPlottedOverASecond(t *testing.T) {
	all := charts(frozenCall(1, 0, 20).Timeline)
	frames := slices.IndexFunc(all, func(c plot.Chart) bool { return c.Title == "Frames a second" })
	for _, point := range all[frames].Lines[0].Points {
		want.Between(t, "frames a second", point.Value, 29.9, 30.1)
	}
}

func TestLossAndFreezesArePlottedOnlyIfThereWereAny(t *testing.T) {
	timeline := frozenCall(1, 0, 20).Timeline
	clean := len(charts(timeline))
	timeline[19].Receive.PacketsLost, timeline[19].Receive.FreezeSeconds = 3, 0.4
	all := charts(timeline)
	want.Len(t, "charts", all, clean+2)
	want.Equal(t, "the last point", all[clean+1].Lines[0].Points[19].Value, 0.4)
}
