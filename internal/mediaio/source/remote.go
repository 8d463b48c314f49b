package source

import (
	"context"
	"fmt"
	"image"
	"io"
	"log/slog"
	"sync"
	"time"
)

// The wait before connecting again doubles from firstBackOff, and starts over once a connection has lasted steadyFor.
const (
	firstBackOff = 250 * time.Millisecond
	maxBackOff   = 4 * time.Second
	steadyFor    = 10 * time.Second
)

// media are those that are wanted of a URL.
type media struct{ video, sound bool }

// remote plays a URL to its audiences through one connection at a time, and makes another when that breaks.
type remote struct {
	location
	media
	pictures *audience[*image.YCbCr]
	samples  *audience[[]int16]
	log      *slog.Logger
	warn     func(fault string)

	cancel  context.CancelFunc
	opened  chan struct{}
	openErr error // set before opened is closed
	done    chan struct{}
}

// acquireRemote returns one that has delivered, and the function that gives it back.
func acquireRemote(name string, wanted media, log *slog.Logger) (*remote, func(), error) {
	where, err := parseLocation(name)
	if err != nil {
		return nil, nil, describe(name, err)
	}
	key := func(m media) string { return fmt.Sprint(m, where.address) }
	running, release := share(func() (any, func()) {
		r := startRemote(where, wanted, log.With("url", shown(name)))
		return r, r.stop
	}, key(media{video: true, sound: true}), key(wanted))
	r := running.(*remote) // no other kind of input has such a key
	<-r.opened
	if r.openErr != nil {
		release()
		return nil, nil, describe(name, r.openErr)
	}
	return r, release, nil
}

func startRemote(where location, wanted media, log *slog.Logger) *remote {
	ctx, cancel := context.WithCancel(context.Background())
	r := &remote{
		location: where, media: wanted, log: log, warn: warnOnce(log),
		pictures: newAudience[*image.YCbCr](), samples: newAudience[[]int16](),
		cancel: cancel, opened: make(chan struct{}), done: make(chan struct{}),
	}
	r.pictures.companion, r.samples.companion = r.samples, r.pictures
	go func() {
		defer close(r.done)
		r.run(ctx)
		r.pictures.finish(io.EOF)
		r.samples.finish(io.EOF)
	}()
	return r
}

// run gives up if the first connection fails, since the URL is then likely to be wrong.
func (r *remote) run(ctx context.Context) {
	c, err := r.connect(ctx)
	r.openErr = err
	close(r.opened)
	for wait := firstBackOff; c != nil; {
		began := time.Now()
		fault := c.wait()
		r.mayBeFile = r.mayBeFile && !c.wasLive.Load()
		if ctx.Err() != nil || fault == nil && r.mayBeFile {
			return
		}
		if fault == nil {
			fault = errEnded
		}
		if time.Since(began) >= steadyFor {
			wait = firstBackOff
		}
		r.log.Warn("the input was lost, and is being opened again", "reason", fault)
		c, wait = r.reconnect(ctx, wait)
	}
}

// reconnect returns nil only once ctx is done. It takes the first wait, and returns the next.
func (r *remote) reconnect(ctx context.Context, wait time.Duration) (*connection, time.Duration) {
	lost, told := time.Now(), sync.Once{}
	for sleepUntil(ctx, time.Now().Add(wait)) == nil {
		wait = min(2*wait, maxBackOff)
		c, err := r.connect(ctx)
		if err == nil {
			r.log.Info("the input is back", "after", time.Since(lost).Round(time.Millisecond).String())
			return c, wait
		}
		if ctx.Err() == nil {
			told.Do(func() { r.log.Info("the input cannot be opened yet", "reason", err) })
		}
	}
	return nil, wait
}

// stop returns once ffmpeg is gone.
func (r *remote) stop() {
	r.cancel()
	<-r.done
}
