package console

import (
	"io"
	"sync"
	"time"
)

// maxUnwritten is the output that is kept for a reader that has stopped reading.
const maxUnwritten = 1 << 20

// outbox writes in the background, so that a full pipe or a paused terminal holds up no call, and no report.
type outbox struct {
	out io.Writer

	mu      sync.Mutex
	pending []byte
	// idle is closed when the writing goroutine ends. It is nil while there is none.
	idle chan struct{}
}

func (o *outbox) put(text string) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if len(o.pending) < maxUnwritten {
		o.pending = append(o.pending, text...)
	}
	if o.idle == nil {
		o.idle = make(chan struct{})
		go o.drain()
	}
}

func (o *outbox) drain() {
	o.mu.Lock()
	defer o.mu.Unlock()
	for len(o.pending) > 0 {
		text := o.pending
		o.pending = nil
		o.mu.Unlock()
		_, _ = o.out.Write(text) // a reader that has gone is no reason to end a call
		o.mu.Lock()
	}
	close(o.idle)
	o.idle = nil
}

// Flush waits a moment for all output to be written.
func (c *Console) Flush() {
	c.out.mu.Lock()
	idle := c.out.idle
	c.out.mu.Unlock()
	if idle != nil {
		select {
		case <-idle:
		case <-time.After(300 * time.Millisecond):
		}
	}
}
