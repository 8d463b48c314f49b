package call

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/codec/vp8"
	"github.com/vtpeer/vtpeer/internal/rtp/demux"
	"github.com/vtpeer/vtpeer/internal/signaling/description"
	"github.com/vtpeer/vtpeer/sender"
)

// ErrDescription marks a fault in the peer's SDP.
var ErrDescription = description.ErrBad

const (
	// MaxVideos leaves one media section for sound.
	MaxVideos = description.MaxSections - 1
	// connectTimeout clears away a call whose media never gets through.
	connectTimeout = 20 * time.Second
)

var trickling = webrtc.OfferAnswerOptions{ICETricklingSupported: true}

// negotiator goes through a call's offer and answer, and applies what they agree.
type negotiator struct {
	*scope
	connection *webrtc.PeerConnection
	ice        *iceSession
	demux      *demux.Demux
	control    *control
	inputs     *inputs
	media      media

	// remote is the peer's description, once there is one. connectTimer runs from then.
	remote       atomic.Pointer[description.Session]
	connectTimer *time.Timer
	agreed       chan struct{}
	agreeing     sync.Once
}

func newNegotiator(ice *iceSession, demux *demux.Demux, control *control, inputs *inputs) *negotiator {
	n := &negotiator{
		scope: ice.scope, connection: ice.connection, ice: ice, demux: demux, control: control, inputs: inputs,
		agreed: make(chan struct{}),
	}
	n.connectTimer = time.AfterFunc(connectTimeout, func() {
		n.end(fmt.Errorf("no media connection within %v: check that UDP can pass between the two ends", connectTimeout))
	})
	n.connectTimer.Stop()
	return n
}

// localTerms returns what this end says of itself. offer is nil at the end that will make it.
func localTerms(config Config, feedback feedbackKinds, offer *description.Session) description.Local {
	local := description.Local{
		Offer: offer, Codecs: config.codecs(), MaxVideoBitrate: config.ReceiveMax.Int(), SendOnly: config.SendOnly,
		TransportCCWhereSending: feedback.sendingOnly, PublicIPs: config.PublicIPs, Sound: config.soundWish(),
	}
	// A browser that is asked for DTX drops quiet sound, and leaves gaps in a recording.
	if offer != nil && !isVtpeer(offer) {
		local.Codecs = local.Codecs.WithoutParameter("usedtx")
	}
	return local
}

func isVtpeer(remote *description.Session) bool { return remote.ExtensionID(sender.FastJoinURI) != 0 }

func readRemote(text string, config Config) (*description.Session, error) {
	remote, err := description.ParseUpTo(text, config.codecs(), config.maxSections())
	if err != nil {
		return nil, err
	}
	return remote, remote.CheckUsable()
}

func readOffer(text string, config Config) (*description.Session, error) {
	offer, err := readRemote(text, config)
	if err != nil {
		return nil, err
	}
	// A server refuses the whole of an offer if it cannot take a part (RFC 9725, section 4.4.3).
	if mismatches := offer.Mismatches(); len(mismatches) > 0 && !config.Caller {
		return nil, fmt.Errorf("%w: %w", ErrDescription, mismatches[0])
	}
	if !offer.Bundled {
		return nil, fmt.Errorf("%w: it has no a=group:BUNDLE, which WHIP demands", ErrDescription)
	}
	return offer, nil
}

// describe returns the answer to an offer, or an offer if there is none.
func (n *negotiator) describe(ctx context.Context, offer *description.Session) (string, error) {
	if offer != nil {
		return n.answer(ctx, offer)
	}
	if err := n.inputs.add(description.MaxSections, 1); err != nil {
		return "", err
	}
	if err := n.addReceivers(); err != nil {
		return "", err
	}
	draft, err := n.connection.CreateOffer(&webrtc.OfferOptions{OfferAnswerOptions: trickling})
	if err != nil {
		return "", err
	}
	return n.ice.gather(ctx, draft)
}

// addReceivers asks for the media that this end does not also send.
func (n *negotiator) addReceivers() error {
	if n.config.SendOnly {
		return nil
	}
	missing := map[webrtc.RTPCodecType]int{videoKind: max(1, n.config.ReceiveVideos), audioKind: 1}
	for _, transceiver := range n.connection.GetTransceivers() {
		missing[transceiver.Kind()]--
	}
	receiveOnly := webrtc.RTPTransceiverInit{Direction: webrtc.RTPTransceiverDirectionRecvonly}
	for _, kind := range []webrtc.RTPCodecType{videoKind, audioKind} {
		for range missing[kind] {
			if _, err := n.connection.AddTransceiverFromKind(kind, receiveOnly); err != nil {
				return err
			}
		}
	}
	return nil
}

func (n *negotiator) answer(ctx context.Context, offer *description.Session) (string, error) {
	if err := n.setRemote(webrtc.SDPTypeOffer, offer); err != nil {
		return "", err
	}
	for _, transceiver := range n.connection.GetTransceivers() {
		prepare(transceiver, offer.Section(transceiver.Mid()))
	}
	if err := n.media.add(offer); err != nil {
		return "", err
	}
	n.limitTracks(offer)
	draft, err := n.connection.CreateAnswer(&webrtc.AnswerOptions{OfferAnswerOptions: trickling})
	if err != nil {
		return "", fmt.Errorf("%w: %w", ErrDescription, err)
	}
	text, err := n.ice.gather(ctx, draft)
	if err != nil {
		return "", err
	}
	// This is as a peer that has every codec reads it.
	answer, err := description.ParseUpTo(text, Config{Audio: None}.codecs(), n.config.maxSections())
	if err != nil {
		return "", err
	}
	n.media.onAnswered()
	n.agree(answer)
	return text, nil
}

// prepare corrects the transceiver that Pion has made for a section of an offer. Neither call can fail.
func prepare(transceiver *webrtc.RTPTransceiver, section description.Section) {
	if !section.Usable {
		// Pion would put a track in the first section of its kind, usable or not.
		_ = transceiver.Stop()
		return
	}
	// Pion puts a codec behind RED and FEC if its parameters are not those of the first section.
	_ = transceiver.SetCodecPreferences(section.Order(transceiver.Receiver().GetParameters().Codecs))
}

func (n *negotiator) accept(text string) error {
	answer, err := readRemote(text, n.config)
	if err == nil {
		err = n.stopDeclined(answer)
	}
	if err == nil {
		err = n.setRemote(webrtc.SDPTypeAnswer, answer)
	}
	if err != nil {
		return fmt.Errorf("the answer cannot be used: %w", err)
	}
	n.limitTracks(answer)
	n.agree(answer)
	return nil
}

// stopDeclined stops the tracks that the peer will not take. Pion would send them, or fail for want of a codec.
func (n *negotiator) stopDeclined(answer *description.Session) (err error) {
	for _, transceiver := range n.connection.GetTransceivers() {
		if out := transceiver.Sender(); out != nil && !answer.Section(transceiver.Mid()).Receives {
			err = errors.Join(err, out.Stop())
		}
	}
	return err
}

func (n *negotiator) setRemote(kind webrtc.SDPType, remote *description.Session) error {
	n.remote.Store(remote)
	n.control.obey(remote)
	text := n.demux.Declare(remote.ForPion())
	if err := n.ice.setRemote(webrtc.SessionDescription{Type: kind, SDP: text}, remote.ICE); err != nil {
		return fmt.Errorf("%w: %.200q", ErrDescription, err.Error())
	}
	n.connectTimer.Reset(connectTimeout)
	for _, mismatch := range remote.Mismatches() {
		n.log.Info("the call goes on without one kind of media", "reason", mismatch)
	}
	for _, section := range remote.Sections {
		if section.Usable && (section.Bandwidth.IsZero() || remote.Bandwidth.IsZero()) {
			n.log.Warn("the peer's SDP allows no bandwidth, so none is sent", "media", section.Kind.String())
		}
		if n.config.mixesDown(section) {
			n.log.Info("the peer has not asked for stereo, so it gets mono")
		}
		if section.Unserved {
			n.log.Warn("the peer takes no codec that can be sent here, so none is", "media", section.Kind.String(),
				"sendable", n.config.codecs().Of(section.Kind).Sendable().String())
		}
	}
	return nil
}

// limitTracks gives each track the bandwidth of its own media section. A controller
// cannot bound some layers together, so their section's is taken for the whole call.
func (n *negotiator) limitTracks(remote *description.Session) {
	whole := remote.Bandwidth
	for _, transceiver := range n.connection.GetTransceivers() {
		out, section := transceiver.Sender(), remote.Section(transceiver.Mid())
		if out == nil {
			continue
		}
		layers := out.GetParameters().Encodings
		n.control.limit(layers[0].SSRC, section.Bandwidth)
		switch {
		case len(layers) == 1 || !section.Receives:
		case section.Simulcast:
			whole = whole.And(section.Bandwidth)
			n.control.limit(0, whole)
		default:
			n.log.Warn("the peer does not take simulcast, so it gets one stream")
		}
	}
}

func (n *negotiator) agree(answer *description.Session) {
	switch {
	case n.config.Lattice.Shape == "" || !n.inputs.sendsVideo():
	case answer.ExtensionID(sender.LatticeURI) == 0:
		n.log.Warn("the peer does not know lattice mode, so it gets plain video")
	case !answer.Lists(vp8.Codec):
		n.log.Warn("lattice mode needs VP8, which the peer does not take, so it gets plain video")
	}
	n.control.agree(answer)
	n.agreeing.Do(func() { close(n.agreed) })
}

// waitUntilAgreed reports false if the call ends first.
func (n *negotiator) waitUntilAgreed() bool {
	select {
	case <-n.agreed:
		return true
	case <-n.life.Done():
		return false
	}
}

// checkCertificate returns an error if the peer has shown a certificate that is not the one in its description.
func (n *negotiator) checkCertificate() error {
	certificate := n.connection.SCTP().Transport().GetRemoteCertificate()
	if len(certificate) == 0 || n.remote.Load().NamesCertificate(certificate) {
		return nil
	}
	return errors.New("the connection failed: the peer's certificate was not the one in its SDP (a=fingerprint)")
}
