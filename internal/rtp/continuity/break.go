package continuity

import (
	"fmt"
	"time"
)

// Cause says what kind of break it was.
type Cause int

// The causes.
const (
	None Cause = iota
	// ClockPaused is timestamps that stood still while nothing was sent.
	ClockPaused
	// ClockStepped is timestamps that leapt, either way.
	ClockStepped
	// SequenceJumped is sequence numbers that leapt, either way, by more than loss or reordering explains.
	SequenceJumped
	// SourceChanged is a new SSRC.
	SourceChanged
	// WallClockStepped is a leap of the NTP time in sender reports.
	WallClockStepped
	// ReportsWrong is sender reports that disagree with the packets or with each other.
	ReportsWrong
)

// Break describes one. The zero value is none.
type Break struct {
	Cause Cause
	// Step is how far the sender's clock went forward, beyond the time that passed.
	Step time.Duration
	// Jump is how far the sequence numbers did.
	Jump int
}

// Renumbers reports whether packets are numbered anew, so that the numbers that were skipped are no loss.
func (b Break) Renumbers() bool { return b.Cause == SequenceJumped || b.Cause == SourceChanged }

// String says what happened, for a log.
func (b Break) String() string {
	step := b.Step.Round(time.Millisecond)
	switch b.Cause {
	case ClockPaused:
		return fmt.Sprintf("timestamps stood still for %v", -step)
	case ClockStepped:
		return fmt.Sprintf("timestamps stepped by %v", step)
	case SequenceJumped:
		if step != 0 {
			return fmt.Sprintf("sequence numbers jumped by %d, and timestamps by %v", b.Jump, step)
		}
		return fmt.Sprintf("sequence numbers jumped by %d", b.Jump)
	case SourceChanged:
		return "the SSRC changed"
	case WallClockStepped:
		return fmt.Sprintf("the clock in sender reports stepped by %v", step)
	case ReportsWrong:
		return "sender reports do not fit the packets, and are ignored until they do"
	default:
		return "no break"
	}
}
