// Package dial places a call to a WHIP or WHEP endpoint, and keeps a path open for it.
package dial

import (
	"context"
	"errors"
	"fmt"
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
	if len(c.session.ICEServers) > 0 {
		c, err = c.useEndpointsServers(ctx, endpoint, config)
		if err != nil {
			return nil, err
		}
	}
	life, stop := context.WithCancel(context.Background())
	c.stop = stop
	c.keeping.Go(func() { c.keepPath(life) })
	return c, nil
}

// useEndpointsServers turns to ICE servers that the endpoint named after this end had gathered.
// It returns c, or the call that has taken its place.
func (c *Call) useEndpointsServers(ctx context.Context, endpoint whip.Endpoint, config call.Config) (*Call, error) {
	config.ICEServers = slices.Concat(config.ICEServers, c.session.ICEServers)
	if err := c.UseICEServers(config.ICEServers); err != nil {
		return nil, errors.Join(err, c.Close())
	}
	if !c.findsNoPath(ctx) {
		return c, nil
	}
	if err := c.restart(ctx); err == nil {
		return c, nil
	}
	c.log.Info("calling again, with the endpoint's ICE servers")
	_ = c.Close() // it never began
	return place(ctx, endpoint, config)
}

func place(ctx context.Context, endpoint whip.Endpoint, config call.Config) (*Call, error) {
	offered, offer, err := call.Offer(ctx, config)
	if err != nil {
		return nil, err
	}
	c := &Call{Call: offered, log: config.Log.With("call", config.Number), stop: func() {}}
	c.session, err = endpoint.Post(ctx, offer, c.log)
	if err != nil {
		_ = offered.Close() // it never began
		return nil, err
	}
	if c.session.CounterOffer != "" {
		err = c.answerCounterOffer(ctx, config)
	} else {
		err = c.accept(offer)
	}
	if err != nil {
		_ = c.Close()
		return nil, err
	}
	return c, nil
}

func (c *Call) accept(offer string) (err error) {
	c.told, err = sdpfrag.Parse(offer)
	if err != nil {
		return err
	}
	return c.Accept(c.session.Answer)
}

// answerCounterOffer starts afresh, since a connection that has made an offer keeps that offer's sections.
func (c *Call) answerCounterOffer(ctx context.Context, config call.Config) error {
	c.log.Info("the server made a counter-offer")
	_ = c.Call.Close() // it never began
	config.Caller = true
	answering, answer, err := call.Answer(ctx, config, c.session.CounterOffer)
	if err != nil {
		return fmt.Errorf("the counter-offer cannot be used: %w", err)
	}
	c.Call = answering
	c.told, err = sdpfrag.Parse(answer)
	if err != nil {
		return err
	}
	return c.session.SendAnswer(ctx, answer)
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
	live := !c.hasEnded()
	err := c.Call.Close()
	c.keeping.Wait()
	c.goodbye.Do(func() { c.deleteSession(live) })
	return err
}

func (c *Call) hasEnded() bool {
	select {
	case <-c.Done():
		return true
	default:
		return false
	}
}

func (c *Call) deleteSession(live bool) {
	late := fmt.Errorf("no response within %v", goodbyeTimeout)
	ctx, cancel := context.WithTimeoutCause(context.Background(), goodbyeTimeout, late)
	defer cancel()
	err := c.session.Delete(ctx)
	if err == nil {
		return
	}
	level := slog.LevelWarn
	if !live && !errors.Is(err, whip.ErrRefused) {
		level = slog.LevelInfo // a server that has stopped has no session to end
	}
	c.log.Log(ctx, level, "could not DELETE the session", "reason", err)
}
