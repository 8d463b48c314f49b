package jitter

import "time"

const (
	// lossMemory is how long after a loss a path counts as one that loses packets.
	lossMemory = 2 * time.Second
	// spacingMemory is over about how many packets the longest spacing is forgotten.
	spacingMemory = 64
)

// tail finds the loss of a frame's last packet, which would not show until the next frame. On a path that loses
// packets, a frame that stops for twice as long as its packets have been apart has probably lost one.
type tail struct {
	// newest is the highest packet's number, and at when it came. open is set if its frame goes on.
	newest int64
	at     time.Duration
	open   bool
	// spacing is the longest time of late between two packets of a frame.
	spacing    time.Duration
	lossyUntil time.Duration
	watching   bool
}

// onPacket takes a packet that is higher than all before it, and whether it shows a loss.
func (t *tail) onPacket(p *Arrival, afterLoss bool) {
	if afterLoss {
		t.lossyUntil = p.At + lossMemory
	} else if t.open && !p.Header.Auxiliary {
		t.spacing = max(t.spacing-t.spacing/spacingMemory, min(p.At-t.at, unrepairedWait))
	}
	t.newest, t.at, t.open = p.Extended, p.At, len(p.Payload) > 0 && !p.Last
	t.watching = t.open && p.At < t.lossyUntil
}

// lost returns, once, the packet that should have come by now.
func (t *tail) lost(now time.Duration) (number int64, lost bool) {
	if !t.watching || now-t.at < 2*t.spacing+timerError {
		return 0, false
	}
	t.watching = false
	return t.newest + 1, true
}
