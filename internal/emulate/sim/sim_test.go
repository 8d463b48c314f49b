package sim

import (
	"fmt"
	"reflect"
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/cc"
)

const ms = time.Millisecond

// seeds is how many runs of each scenario must pass.
const seeds = 3

var refined = []cc.Mode{cc.ModeAuto, cc.ModeTMMBR, cc.ModeFeedback}

// run is a result under test.
type run struct {
	*testing.T
	Result
	// first is the first call.
	first CallResult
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

func withEachSeed(t *testing.T, scenario Scenario, options Options, check func(run)) {
	for seed := uint64(1); seed <= seeds; seed++ {
		t.Run(fmt.Sprintf("%s/%s/%d", scenario.Name, options.Mode, seed), func(t *testing.T) {
			t.Parallel()
			seeded := options
			seeded.Seed = seed
			result := Run(scenario, seeded)
			check(run{t, result, result.Calls[0]})
		})
	}
}

func builtIn(name string) Scenario {
	scenario, _ := Find(name)
	return scenario
}

func oneCall(length time.Duration, spec string, call Call, tcp ...TCP) Scenario {
	return Scenario{Name: spec, Length: length, Link: link(spec), Calls: []Call{call}, TCP: tcp}
}

func seconds(from, to time.Duration) Span { return Span{from * second, to * second} }

func within[T ~float64 | ~int64](r run, what string, got, low, high T) {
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
