package call

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"sync/atomic"

	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/rtp/demux"
	"github.com/vtpeer/vtpeer/internal/signaling/description"
	"github.com/vtpeer/vtpeer/receiver"
	"github.com/vtpeer/vtpeer/sender"
)

// Call is safe for concurrent use.
type Call struct {
	*scope
	*iceSession
	*figures
	connection *webrtc.PeerConnection
	demux      *demux.Demux
	negotiator *negotiator
	network    *network
	control    *control
	inputs     *inputs
	outputs    *outputs
	media      media

	// addresses counts those that the peer has made Pion keep.
	addresses atomic.Int64

	starting        sync.Once
	connected, done chan struct{}
	// err is set before done is closed.
	err error
}

var errHungUp = errors.New("hung up")

// Offer starts a call, and returns its offer. Pass the answer to Accept.
func Offer(ctx context.Context, config Config) (*Call, string, error) {
	return start(ctx, config, nil)
}

// Accept takes the answer to the call's offer.
func (c *Call) Accept(answer string) error { return c.negotiator.accept(answer) }

// Answer takes a call, and returns its answer. A fault of the offer's wraps ErrDescription.
func Answer(ctx context.Context, config Config, offer string) (*Call, string, error) {
	if config.Member != nil {
		config = config.asMember()
	}
	remote, err := readOffer(offer, config)
	if err != nil {
		return nil, "", err
	}
	return start(ctx, config, remote)
}

// start makes a call and its description, which answers offer unless that is nil.
func start(ctx context.Context, config Config, offer *description.Session) (*Call, string, error) {
	c, err := newCall(config, offer)
	if err != nil {
		return nil, "", err
	}
	var text string
	err = c.UseICEServers(config.ICEServers)
	if err == nil {
		text, err = c.negotiator.describe(ctx, offer)
	}
	if err != nil {
		_ = c.Close()
		return nil, "", err
	}
	return c, text, nil
}

func newCall(config Config, offer *description.Session) (*Call, error) {
	if offer != nil {
		config.Simulcast = 0 // an answer cannot add layers
	}
	if config.Member != nil {
		config.Mode = memberMode(config, offer)
	}
	s := newScope(config)
	c := &Call{scope: s, network: &network{scope: s}, control: &control{scope: s}}
	c.connected, c.done = make(chan struct{}), make(chan struct{})
	feedback := chooseFeedback(config, offer)
	if err := c.open(feedback, offer); err != nil {
		c.end(err)
		return nil, err
	}
	c.iceSession = &iceSession{
		scope: s, connection: c.connection, network: c.network, local: localTerms(config, feedback, offer),
		onRestart: func() { c.addresses.Store(0) },
	}
	out := sender.New(c.connection, c.control.sending)
	out.AnswerNACKs()
	c.inputs = newInputs(s, out)
	c.negotiator = newNegotiator(c.iceSession, c.demux, c.control, c.inputs)
	c.outputs = &outputs{
		scope: s, receiver: receiver.New(c.connection, c.control.receiving), demux: c.demux,
		sinks: &sinks{scope: s, sources: c.inputs.sources}, remote: c.negotiator.remote.Load,
	}
	c.media = ownMedia{c.inputs, c.outputs}
	if config.Member != nil {
		c.media = roomMedia{c, config.Member}
	}
	c.negotiator.media = c.media
	c.figures = &figures{scope: s, control: c.control, media: c.media, sources: c.inputs.sources, link: c.network.link}

	c.connection.OnTrack(c.media.onTrack)
	c.connection.OnICECandidate(c.onCandidate)
	c.connection.OnConnectionStateChange(c.onState)
	go c.finish()
	return c, nil
}

func (c *Call) onState(state webrtc.PeerConnectionState) {
	switch state {
	case webrtc.PeerConnectionStateConnected:
		c.onConnected()
	case webrtc.PeerConnectionStateDisconnected:
		c.onQuiet()
	case webrtc.PeerConnectionStateFailed:
		c.end(cmp.Or(c.negotiator.checkCertificate(), c.whyFailed()))
	case webrtc.PeerConnectionStateClosed:
		// Pion closes after a failed handshake too, and may tell of that first.
		c.end(cmp.Or(c.negotiator.checkCertificate(), errHungUp))
	default:
	}
}

func (c *Call) whyFailed() error {
	select {
	case <-c.connected:
	default:
		if c.connection.ICEConnectionState() != webrtc.ICEConnectionStateFailed {
			return errors.New("the connection failed: the peer broke off the DTLS handshake")
		}
	}
	return errors.New("the connection failed: the peer stopped answering")
}

func (c *Call) onConnected() {
	// Pion connects by itself, perhaps before all that was agreed has been applied.
	if !c.negotiator.waitUntilAgreed() {
		return
	}
	c.log.Info("connected", "control", c.control.mode())
	c.starting.Do(c.begin)
}

func (c *Call) begin() {
	c.negotiator.connectTimer.Stop()
	c.startClock()
	c.network.startLink()
	close(c.connected)
	c.spawn(c.keepTimeline)
	c.media.onConnected()
}

// finish waits for a reason to end, and frees all that the call holds.
func (c *Call) finish() {
	<-c.life.Done()
	c.negotiator.connectTimer.Stop()
	final := c.Report()
	c.media.onEnded()
	c.network.closeLink()
	_ = c.connection.GracefulClose() // it only says what had closed already
	c.network.closePort()
	c.waitForWork()

	err := context.Cause(c.life)
	if errors.Is(err, errHungUp) {
		err = nil
	}
	c.err = errors.Join(err, c.inputs.sources.Close(), c.outputs.close(final.Connected))
	c.settle(final, c.err)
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

// Switch shows a viewer another channel.
func (c *Call) Switch(channel *sender.Channel) error { return c.inputs.switchTo(channel) }

// ErrNoLink is returned by Choke on a call with no emulated link.
var ErrNoLink = errors.New(
	"there is no emulated link: start vtpeer with --link, for example --link rate=3M,delay=25ms")

// Choke holds both directions of the emulated link at a rate. Zero restores them.
func (c *Call) Choke(rate bitrate.Rate) error {
	link := c.network.link
	if link == nil {
		return ErrNoLink
	}
	link.Send.Choke(rate)
	link.Receive.Choke(rate)
	return nil
}
