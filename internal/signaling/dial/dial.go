// Package dial places a call to a WHIP or WHEP endpoint, and keeps a path open for it.
package dial

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/vtpeer/vtpeer/internal/call"
	"github.com/vtpeer/vtpeer/internal/signaling/sdpfrag"
	"github.com/vtpeer/vtpeer/internal/signaling/whip"
)

const (
	// goodbyeTimeout keeps a dead server from holding up the report.
	goodbyeTimeout = time.Second
	// directTimeout is how long a call tries its own candidates, before it turns to the endpoint's ICE servers.
	directTimeout = 3 * time.Second
)

// Call is a call, and its session at the server.
type Call struct {
	*call.Call
	log     *slog.Logger
	session *whip.Session
	// told is what the server has been given of this end's ICE session.
	told sdpfrag.Fragment

	stop    context.CancelFunc
	keeping sync.WaitGroup
	goodbye sync.Once
}

// Dial returns once the offer is answered, or soon after. ctx bounds only that wait.
func Dial(ctx context.Context, endpoint whip.Endpoint, config call.Config) (*Call, error) {
	c, err := place(ctx, endpoint, config)
	if err != nil {
		return nil, err
	}
	// The endpoint names its ICE servers only in its answer, when this end has gathered already.
	if servers := slices.Concat(config.ICEServers, c.session.ICEServers); len(c.session.ICEServers) > 0 {
		if err := c.UseICEServers(servers); err != nil {
			return nil, errors.Join(err, c.Close())
		}
		if c.findsNoPath(ctx) && c.restart(ctx) != nil {
			c.log.Info("calling again, with the endpoint's ICE servers")
			_ = c.Close() // it never began
			config.ICEServers = servers
			if c, err = place(ctx, endpoint, config); err != nil {
				return nil, err
			}
		}
	}
	life, stop := context.WithCancel(context.Background())
	c.stop = stop
	c.keeping.Go(func() { c.keepPath(life) })
	return c, nil
}

func place(ctx context.Context, endpoint whip.Endpoint, config call.Config) (*Call, error) {
	offered, offer, err := call.Offer(ctx, config)
	if err != nil {
		return nil, err
	}
	c := &Call{Call: offered, log: config.Log.With("call", config.Number), stop: func() {}}
	if c.told, err = sdpfrag.Parse(offer); err == nil {
		c.session, err = endpoint.Post(ctx, offer, c.log)
	}
	if err != nil {
		_ = offered.Close() // it never began
		return nil, err
	}
	if err := c.Accept(c.session.Answer); err != nil {
		_ = c.Close()
		return nil, err
	}
	return c, nil
}

// findsNoPath gives the candidates of the offer their time.
func (c *Call) findsNoPath(ctx context.Context) bool {
	select {
	case <-time.After(directTimeout):
		return !c.HasPath()
	case <-c.Connected():
	case <-c.Done():
	case <-ctx.Done():
	}
	return false
}

// Close hangs up, ends the session, and returns why the call failed, if it did.
func (c *Call) Close() error {
	c.stop()
	err := c.Call.Close()
	c.keeping.Wait()
	c.goodbye.Do(func() {
		ctx, cancel := context.WithTimeout(context.Background(), goodbyeTimeout)
		defer cancel()
		if err := c.session.Delete(ctx); err != nil {
			c.log.Info("the server was not told of the call's end", "reason", err)
		}
	})
	return err
}
