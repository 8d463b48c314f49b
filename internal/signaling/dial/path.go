package dial

import (
	"context"
	"crypto/rand"
	"errors"
	"slices"
	"time"

	"github.com/vtpeer/vtpeer/internal/signaling/sdpfrag"
	"github.com/vtpeer/vtpeer/internal/signaling/whip"
)

const (
	watchInterval = 250 * time.Millisecond
	// restartInterval gives the checks of one restart their time, before the next.
	restartInterval = 5 * time.Second
	// trickleTimeout is short, since TCP backs off in an outage and would be slow to notice its end.
	trickleTimeout = 2 * time.Second
	restartTimeout = 10 * time.Second
)

// keepPath trickles late candidates, and restarts ICE when the path is lost.
func (c *Call) keepPath(ctx context.Context) {
	ticker := time.NewTicker(watchInterval)
	defer ticker.Stop()
	var hadPath bool
	var restarted time.Time
	for {
		select {
		case <-ticker.C:
		case <-c.Done():
			return
		}
		c.trickle(ctx)
		if c.HasPath() {
			hadPath, restarted = true, time.Time{}
		} else if hadPath && time.Since(restarted) >= restartInterval {
			switch err := c.restart(ctx); {
			case err == nil:
				restarted = time.Now()
			case errors.Is(err, whip.ErrUnsupported):
				c.log.Info("cannot restart ICE", "reason", err)
				return
			}
		}
	}
}

func (c *Call) trickle(ctx context.Context) {
	if c.told.Complete {
		return
	}
	all := c.LocalICE()
	late := all
	late.Candidates = slices.DeleteFunc(slices.Clone(all.Candidates), func(candidate string) bool {
		return slices.Contains(c.told.Candidates, candidate)
	})
	if all.Credentials != c.told.Credentials || len(late.Candidates) == 0 && !late.Complete {
		return
	}
	switch err := c.tell(ctx, late); {
	case err == nil:
		c.told = all
	case errors.Is(err, whip.ErrUnsupported):
		c.told.Complete = true // the server can still learn the addresses from their checks
	}
}

func (c *Call) tell(ctx context.Context, fragment sdpfrag.Fragment) error {
	ctx, cancel := context.WithTimeout(ctx, trickleTimeout)
	defer cancel()
	return c.session.Trickle(ctx, fragment)
}

// restart replaces the ICE session, unless the path comes back first.
func (c *Call) restart(ctx context.Context) error {
	if c.session.Restarts() == whip.RestartsUnsupported {
		return whip.ErrUnsupported
	}
	// Pion drops the old path as it restarts, so first see that the server can be reached and takes a PATCH.
	probe := c.told
	probe.Candidates = nil
	if err := c.tell(ctx, probe); err != nil && !errors.Is(err, whip.ErrStale) {
		return err
	}
	if c.HasPath() {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, restartTimeout)
	defer cancel()
	if c.session.Restarts() == whip.RestartsUnknown {
		// Try with credentials that no agent has. A server that cannot restart ignores them, and the old path stays.
		probe.Credentials, probe.Complete = sdpfrag.Credentials{Ufrag: rand.Text(), Password: rand.Text()}, false
		if _, err := c.session.Restart(ctx, probe); err != nil {
			return err
		}
		c.told = probe
	}
	c.log.Info("restarting ICE")
	return c.RestartICE(ctx, func(local sdpfrag.Fragment) (sdpfrag.Fragment, error) {
		remote, err := c.session.Restart(ctx, local)
		if err == nil {
			c.told = local
		}
		return remote, err
	})
}
