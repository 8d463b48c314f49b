package room_test

import (
	"flag"
	"runtime"
	"testing"
	"testing/synctest"
	"time"

	"github.com/vtpeer/vtpeer/internal/call"
	"github.com/vtpeer/vtpeer/internal/testutil/heaptest"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

var joins = flag.Int("joins", 15, "how many members join and leave, in the test that nothing is left behind")

// It runs alone, since it counts the whole process's goroutines and memory.
func TestJoinsAndLeavesLeaveNothingBehind(t *testing.T) {
	needsSpeed(t)
	synctest.Test(t, func(t *testing.T) {
		m := newMeeting(t)
		thin := func(c *call.Config) { c.Bounds.Start, c.Bounds.Max = c.Bounds.Min, c.Bounds.Min }
		resident := m.join("delay=1ms", thin, threeSlots)
		after := func(visits int) (goroutines int, heap int64) {
			for i := range visits {
				visitor := m.join("delay=1ms", thin, []option{sendsOnly, takesOnly, threeSlots}[i%3])
				time.Sleep(150 * time.Millisecond)
				visitor.leave()
			}
			time.Sleep(time.Second)
			synctest.Wait()
			return runtime.NumGoroutine(), heaptest.Live()
		}
		goroutinesBefore, heapBefore := after(6)
		goroutines, heap := after(*joins)
		want.AtMost(t, "goroutines", goroutines, goroutinesBefore)
		// A member holds hundreds of kilobytes. The resident's own timelines grow too, up to their bound.
		want.AtMost(t, "kB left on the heap", (heap-heapBefore)>>10, 500+int64(*joins))
		frames := resident.Report().Received.Video[0].FramesDecoded
		want.AtLeast(t, "frames that the resident got from visitors", frames, *joins)
		want.Equal(t, "who is in its slots", resident.holders("video"), "[0 0 0]")
	})
}
