package sim

import (
	"fmt"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/cc"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

const ms = time.Millisecond

// seeds is how many times each scenario is run. tools/seeds runs more, and shows the spread.
const seeds = 3

var refined = []cc.Mode{cc.ModeAuto, cc.ModeTMMBR, cc.ModeFeedback}

// run is a result under test.
type run struct {
	*testing.T
	Result
	// first is the first call.
	first CallResult
	// figures collects what within is given.
	figures *[]figure
}

type figure struct {
	what           string
	got, low, high float64
}

// inEachMode runs a scenario in the modes that go beyond the equations.
func inEachMode(t *testing.T, scenario Scenario, check func(run)) {
	for _, mode := range refined {
		withEachSeed(t, scenario, Options{Mode: mode}, check)
	}
}

func inAuto(t *testing.T, scenario Scenario, check func(run)) {
	withEachSeed(t, scenario, Options{Mode: cc.ModeAuto}, check)
}

// withEachSeed judges each figure by its median, since one packet sooner or later can send a run another way.
func withEachSeed(t *testing.T, scenario Scenario, options Options, check func(run)) {
	t.Run(scenario.Name+"/"+string(options.Mode), func(t *testing.T) {
		t.Parallel()
		var runs [seeds][]figure
		for i := range runs {
			options.Seed = uint64(i + 1)
			result := Run(scenario, options)
			check(run{t, result, result.Calls[0], &runs[i]})
		}
		for i, f := range runs[0] {
			var values []float64
			for _, figures := range runs {
				values = append(values, figures[i].got)
			}
			slices.Sort(values)
			want.Between(t, fmt.Sprintf("the median of %.4g, for %s,", values, f.what), values[seeds/2], f.low, f.high)
		}
	})
}

func builtIn(name string) Scenario {
	scenario, _ := Find(name)
	return scenario
}

func oneCall(length time.Duration, spec string, call Call, tcp ...TCP) Scenario {
	return Scenario{Name: spec, Length: length, Link: link(spec), Calls: []Call{call}, TCP: tcp}
}

func seconds(from, to time.Duration) Span { return Span{from * second, to * second} }

// within bounds a figure's median over the seeds.
func within[T ~float64 | ~int64](r run, what string, got, low, high T) {
	*r.figures = append(*r.figures, figure{what, float64(got), float64(low), float64(high)})
}

// always bounds a figure in every run.
func always[T ~float64 | ~int64](r run, what string, got, low, high T) {
	r.Helper()
	if got < low || got > high {
		r.Errorf("%s is %v, want %v to %v", what, got, low, high)
	}
}

func TestASeedFixesTheRun(t *testing.T) {
	figures := func(seed uint64) [][]string { return Compare(builtIn("jitter"), refined, Options{Seed: seed}).table() }
	if first := figures(1); !reflect.DeepEqual(first, figures(1)) || reflect.DeepEqual(first, figures(2)) {
		t.Error("the same seed must give the same figures, and another seed others")
	}
}

func BenchmarkHundredSeconds(b *testing.B) {
	for b.Loop() {
		Run(builtIn("5.1"), Options{Mode: cc.ModeAuto})
	}
}
