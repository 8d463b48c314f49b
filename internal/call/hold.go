package call

import (
	"context"
	"time"
)

// Hold waits until the call has been connected for duration, and reports whether
// that came before the end of the call and of ctx. Zero waits for one of those.
func (c *Call) Hold(ctx context.Context, duration time.Duration) (lasted bool) {
	connected := c.Connected()
	var over <-chan time.Time
	for {
		select {
		case <-connected:
			connected = nil
			if duration > 0 {
				over = time.After(duration)
			}
		case <-over:
			return true
		case <-c.Done():
			return false
		case <-ctx.Done():
			return false
		}
	}
}
