package call

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/interceptor/recovery"
	"github.com/vtpeer/vtpeer/interceptor/tmmbr"
	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/emulate/netem"
	"github.com/vtpeer/vtpeer/internal/report"
	"github.com/vtpeer/vtpeer/internal/transport/iceserver"
	"github.com/vtpeer/vtpeer/internal/transport/udpport"
	"github.com/vtpeer/vtpeer/receiver"
	"github.com/vtpeer/vtpeer/sender"
)

// connectTimeout clears away a call whose media never gets through.
const connectTimeout = 20 * time.Second

// Call is safe for concurrent use.
type Call struct {
	config Config
	log    *slog.Logger

	connection *webrtc.PeerConnection
	link       *netem.Network
	ownPort    *udpport.Port
	sending    *recovery.Interceptor
	receiving  *tmmbr.Interceptor
	sender     *sender.Sender
	viewer     *sender.Viewer
	receiver   *receiver.Receiver
	media      media
	decisions  decisions

	// life ends with the reason why the call should end.
	life      context.Context
	end       context.CancelCauseFunc
	patience  *time.Timer
	connected chan struct{}
	done      chan struct{}
	work      sync.WaitGroup

	// negotiating guards remote, and lets one ICE restart run at a time.
	negotiating sync.Mutex
	remote      description
	// agreed is the peer's first description, which a track may need while a restart holds the lock.
	agreed atomic.Pointer[description]

	receivedWhenLost atomic.Uint64
	// streams and addresses count what the peer has made Pion keep.
	streams, addresses atomic.Int64

	mu       sync.Mutex
	servers  []iceserver.Server
	hasRelay bool
	mode     string
	began    time.Time
	timeline []report.Sample
	final    *report.Call
	err      error
}

var errHungUp = errors.New("hung up")

func newCall(config Config, feedback feedbackKinds, offer *description) (*Call, error) {
	c := &Call{config: config, log: config.Log.With("call", config.Number), connected: make(chan struct{}), done: make(chan struct{})}
	if err := c.open(feedback, offer); err != nil {
		return nil, err
	}
	c.life, c.end = context.WithCancelCause(context.Background())
	c.patience = time.AfterFunc(connectTimeout, c.giveUp)
	c.patience.Stop()
	c.sender, c.receiver = sender.New(c.connection, c.sending), receiver.New(c.connection, c.receiving)
	c.connection.OnTrack(func(track *webrtc.TrackRemote, from *webrtc.RTPReceiver) {
		// Pion makes a track even of retransmissions, if the peer did not say which stream they repair.
		if !strings.EqualFold(track.Codec().MimeType, webrtc.MimeTypeRTX) {
			c.onTrack(track, from)
		}
	})
	c.connection.OnICECandidate(c.onCandidate)
	c.connection.OnConnectionStateChange(c.onState)
	go c.finish()
	return c, nil
}

func (c *Call) giveUp() {
	c.end(fmt.Errorf("no media connection within %v: check that UDP can pass between the two ends", connectTimeout))
}

func (c *Call) onState(state webrtc.PeerConnectionState) {
	switch state {
	case webrtc.PeerConnectionStateConnected:
		c.onConnected()
	case webrtc.PeerConnectionStateDisconnected:
		c.receivedWhenLost.Store(c.bytesReceived())
		c.log.Warn("the peer has gone quiet")
	case webrtc.PeerConnectionStateFailed:
		c.end(errors.New("the connection failed: the peer stopped answering, or its certificate was not the one in its SDP"))
	case webrtc.PeerConnectionStateClosed:
		c.end(errHungUp)
	default:
	}
}

func (c *Call) onConnected() {
	c.mu.Lock()
	first, mode := c.began.IsZero(), c.mode
	if first {
		c.began = time.Now()
	}
	c.mu.Unlock()
	if c.log.Info("connected", "control", mode); !first {
		return
	}
	c.patience.Stop()
	if c.link != nil {
		c.link.Restart()
	}
	close(c.connected)
	c.spawn(c.keepTimeline)
	c.spawn(func() {
		if err := c.sender.Run(c.life); err != nil {
			c.end(err)
		}
	})
}

// spawn runs work that the call waits for when it ends, unless it has already.
func (c *Call) spawn(work func()) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.life.Err() == nil {
		c.work.Go(work)
	}
}

// finish waits for a reason to end, and frees all that the call holds.
func (c *Call) finish() {
	<-c.life.Done()
	c.patience.Stop()
	final := c.Report()
	if c.link != nil {
		c.link.Close()
	}
	_ = c.connection.GracefulClose() // it only says what had closed already
	c.closeOwnPort()
	c.work.Wait()

	err := context.Cause(c.life)
	if errors.Is(err, errHungUp) {
		err = nil
	}
	if c.config.Record != "" && final.Connected && c.media.tracks.Load() == 0 {
		c.log.Warn("no recording was kept", "reason", "the peer sent nothing")
	}
	if err = errors.Join(err, c.media.close(c.log)); err != nil {
		final.Error = err.Error()
	}
	c.mu.Lock()
	c.final, c.err = &final, err
	c.mu.Unlock()
	close(c.done)
}

// Connected is closed once media can flow.
func (c *Call) Connected() <-chan struct{} { return c.connected }

// Done is closed once the call has ended, for whatever reason, and freed everything.
func (c *Call) Done() <-chan struct{} { return c.done }

// Close hangs up, waits for Done, and returns why the call failed, if it did.
func (c *Call) Close() error {
	c.end(errHungUp)
	<-c.done
	return c.err
}

// Number returns the number from the call's Config.
func (c *Call) Number() int { return c.config.Number }

// ErrNoLink is returned by Choke on a call with no emulated link.
var ErrNoLink = errors.New("there is no emulated link: start vtpeer with --link, for example --link rate=3M,delay=25ms")

// Choke holds both directions of the emulated link at a rate. Zero restores them.
func (c *Call) Choke(rate bitrate.Rate) error {
	if c.link == nil {
		return ErrNoLink
	}
	c.link.Send.Choke(rate)
	c.link.Receive.Choke(rate)
	return nil
}
