package analyze

import (
	"fmt"
	"slices"
	"time"

	"github.com/vtpeer/vtpeer/internal/budget/hrd"
)

// Header is what a file's header says of its buckets, and whether its frames bear that out.
type Header struct {
	// Frames is how many it is about. A recording that was killed has a few more.
	Frames  int    `json:"frames"`
	Buckets []Need `json:"buckets"`
	Holds   bool   `json:"holds"`
	// Fault says why it does not hold.
	Fault string `json:"fault,omitempty"`
}

// CheckHeader holds the text of a header's buckets against the frames. An empty one is no header.
func (r *Result) CheckHeader(text string) {
	if text == "" {
		return
	}
	stated, err := hrd.ParseStatement(text)
	if err == nil {
		err = check(stated, r.frames[:min(stated.Frames, len(r.frames))])
	}
	r.Header = &Header{Frames: stated.Frames, Buckets: needsOf(stated.Set), Holds: err == nil}
	if err != nil {
		r.Header.Fault = err.Error()
	}
}

func check(stated hrd.Statement, frames []hrd.Frame) error {
	const rounding = time.Microsecond
	if i := slices.IndexFunc(stated.Buckets, func(b hrd.Bucket) bool { return !b.Contains(frames) }); i >= 0 {
		return fmt.Errorf("the one of %v does not contain the frames", stated.Buckets[i].Rate)
	}
	if length := frames[len(frames)-1].At; length > stated.Length+rounding {
		return fmt.Errorf("they are for %v, and the frames take %v", stated.Length, length)
	}
	return nil
}

func (r *Result) headerTable() part {
	h := r.Header
	verdict := "contain all the frames"
	switch {
	case !h.Holds:
		verdict = "are wrong: " + h.Fault
	case h.Frames < r.Frames:
		verdict = fmt.Sprintf("are for the first %d frames, and contain those", h.Frames)
	case h.Frames > r.Frames:
		verdict = fmt.Sprintf("are for %d frames, and contain those that are left", h.Frames)
	}
	return part{"The header's buckets " + verdict, table(h.Buckets...)}
}
