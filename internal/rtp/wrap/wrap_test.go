package wrap

import (
	"testing"

	"pgregory.net/rapid"
)

func TestCounterFollowsAnyWalkAcrossWraps(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var counter Counter[uint16]
		want := int64(rapid.Uint16().Draw(t, "start"))
		counter.Extend(uint16(want))
		for _, step := range rapid.SliceOf(rapid.Int64Range(-32767, 32767)).Draw(t, "steps") {
			want += step
			if got := counter.Extend(uint16(want)); got != want {
				t.Fatalf("got %d, want %d", got, want)
			}
		}
	})
}
