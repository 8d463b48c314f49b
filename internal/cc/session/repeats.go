package session

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/cc/tuning"
)

// repeatLog keeps a stream's packets from being sent again more often than can help. Pion's receivers
// do not count what comes as RTX, and go on asking for it. The zero value has seen no repeat.
type repeatLog struct {
	// packets is indexed by the low bits of a sequence number. It is as long as Pion's history.
	packets *[1024]repeated
	// marks are the sequence numbers at even steps back to tuning.RepeatAge, newest first. The last step was at markedAt.
	marks    [4]uint16
	markedAt time.Duration
	begun    bool
}

// onOriginal takes each packet as it is first sent.
func (l *repeatLog) onOriginal(now time.Duration, sequence uint16) {
	const step = tuning.RepeatAge / time.Duration(len(l.marks)-1)
	steps := int((now - l.markedAt) / step)
	if !l.begun {
		steps, l.begun = len(l.marks), true
	}
	for range min(steps, len(l.marks)) {
		copy(l.marks[1:], l.marks[:])
		l.marks[0], l.markedAt = sequence, now
	}
}

type repeated struct {
	sequence uint16
	times    uint8
	arrived  bool
	at       time.Duration
}

func (l *repeatLog) entry(sequence uint16) *repeated {
	if l.packets == nil {
		l.packets = new([1024]repeated)
	}
	return &l.packets[int(sequence)%len(l.packets)]
}

// helps reports whether to repeat a packet. A request can know of the last repeat only once echo has passed.
func (l *repeatLog) helps(now, echo time.Duration, sequence uint16) bool {
	const forgottenAfter = 30 * time.Second // before sequence numbers come round
	if int16(sequence-l.marks[len(l.marks)-1]) < 0 {
		return false
	}
	p := l.entry(sequence)
	if p.sequence != sequence || now-p.at > forgottenAfter {
		*p = repeated{sequence: sequence, at: now}
	}
	return p.times == 0 || !p.arrived && p.times < tuning.MostRepeats && now-p.at >= echo
}

// onRepeat counts a repeat that is sent.
func (l *repeatLog) onRepeat(now time.Duration, sequence uint16) {
	p := l.entry(sequence)
	p.times, p.at = p.times+1, now
}

// onFate is a measure.Watcher of repeats.
func (l *repeatLog) onFate(sequence uint16, _ time.Duration, _, arrived bool) {
	if p := l.entry(sequence); p.sequence == sequence && arrived {
		p.arrived = true
	}
}
