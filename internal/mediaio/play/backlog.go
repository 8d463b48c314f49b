package play

import "time"

const (
	// wantedBacklog covers ffplay's two device buffers of 43 ms each, and a little jitter.
	wantedBacklog = 100 * time.Millisecond
	// backlogSlack keeps the steps of ffplay's clock from counting as a backlog.
	backlogSlack  = 40 * time.Millisecond
	backlogWindow = 500 * time.Millisecond
	// maxBacklog holds even while ffplay is starting, or has stopped.
	maxBacklog = 300 * time.Millisecond
)

// backlog is the sound that ffplay has been given and has not played. ffplay
// drains its pipe into a queue of its own, so each stall, and any sound card
// that runs slow, would add to the delay for good.
type backlog struct {
	written, played time.Duration
	// least is the smallest backlog since windowStart.
	least       time.Duration
	windowStart time.Time
	// excess is how much is still to be cut from the sound.
	excess time.Duration
	delay  time.Duration
}

func (b *backlog) full() bool { return b.written-b.played > maxBacklog }

// onWrite takes the length of a piece of sound, and what was left of it to write.
func (b *backlog) onWrite(length, written time.Duration) {
	b.written += written
	b.excess = max(0, b.excess-(length-written))
}

func (b *backlog) onClock(now time.Time, played time.Duration) {
	b.played = min(played, b.written) // the clock runs on while there is nothing to play
	b.least = min(b.least, b.written-b.played)
	if now.Sub(b.windowStart) < backlogWindow {
		return
	}
	if b.least > wantedBacklog+backlogSlack {
		b.excess, b.least = b.least-wantedBacklog, wantedBacklog
	}
	// A pause in the sound empties the backlog, but should not move the pictures.
	b.delay = max(b.least, wantedBacklog)
	b.windowStart, b.least = now, maxBacklog
}
