package ring

import (
	"testing"

	"pgregory.net/rapid"
)

func TestQueueBehavesLikeASlice(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var queue Queue[int]
		var want []int
		for i, roll := range rapid.SliceOfN(rapid.IntRange(0, 2), 100, 300).Draw(t, "rolls") {
			if roll > 0 || len(want) == 0 {
				queue.Push(i)
				want = append(want, i)
			} else if got := queue.Pop(); got == want[0] {
				want = want[1:]
			} else {
				t.Fatalf("popped %d, want %d", got, want[0])
			}
		}
		if queue.Len() != len(want) {
			t.Fatalf("length %d, want %d", queue.Len(), len(want))
		}
		for i := range want {
			if *queue.At(i) != want[i] {
				t.Fatalf("item %d is %d, want %d", i, *queue.At(i), want[i])
			}
		}
	})
}
