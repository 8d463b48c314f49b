package report

import (
	"encoding/json"
	"encoding/xml"
	"errors"
	"os"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/vtpeer/vtpeer/internal/report/plot"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newRun(t *testing.T, thresholds ...string) *Run {
	t.Chdir(t.TempDir())
	var expect []Expectation
	for _, text := range thresholds {
		expectation, err := ParseExpectation(text)
		check(t, err)
		expect = append(expect, expectation)
	}
	run, err := NewRun([]string{"r.json", "r.xml", "r.html"}, expect)
	check(t, err)
	return run
}

func frozenCall(number int, seconds float64, samples int) Call {
	c := Call{Number: number, Connected: true}
	c.Received.Video = []ReceivedVideo{{FramesDecoded: 300, FreezeSeconds: seconds}}
	for i := range samples {
		c.Timeline = append(c.Timeline, Sample{Seconds: float64(i+1) / 5, Receive: Flow{Bitrate: 1e6, Frames: 6 * (i + 1)}})
		c.Decisions = append(c.Decisions, Decision{Seconds: float64(i), Direction: "send", Bitrate: 500_000, Reason: "queue"})
	}
	return c
}

func written(t *testing.T) (report Report, suites []junitSuite, page string) {
	t.Helper()
	read := func(path string) []byte {
		content, err := os.ReadFile(path)
		check(t, err)
		return content
	}
	var junit struct {
		Suites []junitSuite `xml:"testsuite"`
	}
	check(t, errors.Join(json.Unmarshal(read("r.json"), &report), xml.Unmarshal(read("r.xml"), &junit)))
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
	if missed, err := run.Finish(nil); err != nil || missed == nil || missed.Error() != "call 3: "+miss {
		t.Fatalf("got %v and %v", missed, err)
	}
	report, suites, page := written(t)
	if len(report.Calls) != 2 || report.Calls[0].Number != 1 || len(report.Calls[1].Timeline) != 10 {
		t.Errorf("the JSON has %+v", report)
	}
	if len(suites) != 3 || suites[1].Failures != 0 || suites[2].Tests != 3 || suites[2].Failures != 1 || suites[2].Cases[1].Failure.Message != miss ||
		!strings.Contains(suites[2].Cases[0].Output, "received.video.freeze_seconds=2.5\n") {
		t.Errorf("the XML has %+v", suites)
	}
	for _, text := range []string{"A threshold was missed", "wanted freeze_seconds&lt;1, measured 2.5", "<td>met</td>", "<th>p95</th>", "Frames a second", "<td>500</td><td>queue</td>"} {
		if !strings.Contains(page, text) {
			t.Errorf("the page lacks %q", text)
		}
	}
}

func TestARunWithNoCallIsNotGreen(t *testing.T) {
	for _, failure := range []error{nil, errors.New("connection refused")} {
		missed, err := newRun(t, "freeze_seconds<1").Finish(failure)
		report, suites, page := written(t)
		if missed == nil || !errors.Is(err, failure) || report.Calls == nil || suites[0].Failures+suites[0].Errors != 1 || strings.Contains(page, "Passed") {
			t.Errorf("got %v and %v, and %+v", missed, err, suites)
		}
	}
}

func TestAPeersTextStaysText(t *testing.T) {
	const text = `"/><script>alert(1)</script>]]>&`
	run, c := newRun(t), frozenCall(1, 0, 2)
	c.Error, c.Control.Mode = text+"\x00\x1b[2J\xff", text
	run.Add(c)
	_, _ = run.Finish(errors.New(c.Error))
	report, suites, page := written(t)
	if !strings.HasPrefix(report.Calls[0].Error, text) || !strings.HasPrefix(suites[1].Cases[0].Error.Message, text) ||
		strings.Contains(page, "<script") || strings.Count(page, "&lt;script&gt;") != 4 {
		t.Errorf("got %+v and %s", suites, page)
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
	if grown := heap() - before; grown > 100_000 {
		t.Errorf("the heap grew by %d bytes", grown)
	}
	missed, err := run.Finish(nil)
	check(t, err)
	report, suites, page := written(t)
	samples, decisions := 0, 0
	for i, c := range report.Calls {
		decisions += len(c.Decisions)
		if samples += len(c.Timeline); c.Received.Video[0].FreezeSeconds != float64(i+1) {
			t.Fatalf("call %d has %+v", i+1, c.Received)
		}
	}
	if len(report.Calls) != calls || len(suites) != calls+1 || samples > sampleBudget || decisions > decisionBudget || len(report.Calls[calls-1].Timeline) != 3000 ||
		len(page) > 1<<20 || !strings.HasSuffix(missed.Error(), "and 2980 more misses") {
		t.Errorf("%d calls, %d suites, %d samples, a page of %d bytes, and %v", len(report.Calls), len(suites), samples, len(page), missed)
	}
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
	if report, _, _ := written(t); err != nil || len(report.Calls) != 3 {
		t.Errorf("got %+v, %v", report, err)
	}
}

func TestPercentilesAreByNearestRank(t *testing.T) {
	var spread Spread
	spread.Add(Call{})
	for seconds := range 200 {
		spread.Add(frozenCall(1, float64(200-seconds), 0))
	}
	want := []string{"freeze_seconds", "200", "1", "10", "100", "190", "198", "200"}
	if table := spread.Table(); !slices.ContainsFunc(table, func(row []string) bool { return slices.Equal(row, want) }) {
		t.Errorf("got %v", table)
	}
}

func TestFrameRateIsPlottedOverASecond(t *testing.T) {
	all := charts(frozenCall(1, 0, 20).Timeline)
	frames := slices.IndexFunc(all, func(c plot.Chart) bool { return c.Title == "Frames a second" })
	for _, point := range all[frames].Lines[0].Points {
		if point.Value < 29.9 || point.Value > 30.1 {
			t.Errorf("got %v", point)
		}
	}
}

func TestLossAndFreezesArePlottedOnlyIfThereWereAny(t *testing.T) {
	timeline := frozenCall(1, 0, 20).Timeline
	clean := len(charts(timeline))
	timeline[19].Receive.PacketsLost, timeline[19].Receive.FreezeSeconds = 3, 0.4
	if all := charts(timeline); len(all) != clean+2 || all[clean+1].Lines[0].Points[19].Value != 0.4 {
		t.Errorf("%d charts became %+v", clean, all)
	}
}
