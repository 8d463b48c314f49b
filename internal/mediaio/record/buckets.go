package record

import (
	"slices"
	"time"

	"github.com/vtpeer/vtpeer/internal/budget/hrd"
)

// buckets keeps what a header says of a video's leaky buckets. That names the frames which it is about,
// and is written only after them, so it is true of a file that was never finished. The zero value says nothing.
type buckets struct {
	survey hrd.Survey
	// A frame is decoded at the earliest time that is left, which a B-frame may yet bring. Those that wait
	// for theirs have these sizes, in order, and these times, sorted.
	sizes []int
	times []time.Duration

	statement string
	// The statement is renewed at that media time.
	renewAt time.Duration
}

// add takes a frame as it is stored. No later one has a time that is more than reordering before its own.
func (b *buckets) add(bytes int, at, reordering time.Duration) {
	if bytes == 0 {
		return
	}
	index, _ := slices.BinarySearch(b.times, at)
	b.sizes, b.times = append(b.sizes, bytes), slices.Insert(b.times, index, at)
	for len(b.times) > 0 && b.times[0] <= at-reordering {
		b.settle()
	}
	if at >= b.renewAt && b.survey.Frames() > 0 {
		// A long curve takes a while to choose from, and changes little.
		const share = 100
		b.statement, b.renewAt = b.survey.Statement().String(), at+max(time.Second, at/share)
	}
}

func (b *buckets) settle() {
	b.survey.Add(hrd.Frame{At: b.times[0], Bits: 8 * int64(b.sizes[0])})
	b.sizes, b.times = b.sizes[1:], b.times[1:]
}

// finish makes the statement cover every frame.
func (b *buckets) finish() {
	for len(b.times) > 0 {
		b.settle()
	}
	if b.survey.Frames() > 0 {
		b.statement = b.survey.Statement().String()
	}
}
