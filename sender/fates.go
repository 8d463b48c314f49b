package sender

import (
	"sync"
	"time"
)

// fate is what per-packet feedback has just said of one of a track's packets, parities included.
type fate struct {
	sequence uint16
	// It left at sentAt, and the news came at heardAt, both on the track's clock.
	sentAt, heardAt time.Duration
	// resent is set for a retransmission. A packet that was missing may be reported again, as arrived.
	resent, arrived bool
}

// fates hands the news of a track's packets to all who ask for it. It is safe for concurrent use.
type fates struct {
	mu       sync.Mutex
	watchers []func(fate)
}

// watch adds a function, which gets one message's fates in the order of sending, and none where there is no
// per-packet feedback. It runs under the controller's lock, so it must be quick and not call the controller.
func (f *fates) watch(take func(fate)) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.watchers = append(f.watchers, take)
}

func (t *track) onFate(sequence uint16, age time.Duration, resent, arrived bool) {
	t.fates.mu.Lock()
	defer t.fates.mu.Unlock()
	now := t.now()
	for _, take := range t.fates.watchers {
		take(fate{sequence: sequence, sentAt: now - age, heardAt: now, resent: resent, arrived: arrived})
	}
}
