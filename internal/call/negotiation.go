package call

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/interceptor/tmmbr"
	"github.com/vtpeer/vtpeer/internal/cc"
	"github.com/vtpeer/vtpeer/sender"
)

var trickling = webrtc.OfferAnswerOptions{ICETricklingSupported: true}

// Offer starts a call, and returns its offer. Pass the answer to Accept.
func Offer(ctx context.Context, config Config) (*Call, string, error) {
	feedback := config.Mode.SendsFeedback()
	return negotiate(config, feedbackKinds{transportCC: feedback, ccfb: feedback}, nil, func(c *Call) (string, error) {
		if err := c.addSources(maxSections, 1); err != nil {
			return "", err
		}
		if err := c.addReceivers(); err != nil {
			return "", err
		}
		offer, err := c.connection.CreateOffer(&webrtc.OfferOptions{OfferAnswerOptions: trickling})
		if err != nil {
			return "", err
		}
		text, err := c.describe(ctx, offer)
		if config.SendOnly {
			text = strings.ReplaceAll(text, "a=sendrecv\r\n", "a=sendonly\r\n") // Pion cannot set the direction of an added track
		}
		return text, err
	})
}

// Accept takes the answer to the call's offer.
func (c *Call) Accept(answer string) error {
	remote, err := readDescription(answer)
	if err == nil {
		_, err = c.setRemote(webrtc.SDPTypeAnswer, remote)
	}
	if err != nil {
		return fmt.Errorf("the answer cannot be used: %w", err)
	}
	c.agree(remote)
	for _, transceiver := range c.connection.GetTransceivers() {
		// Pion would send a track even though the peer declined it.
		if out := transceiver.Sender(); out != nil && !remote.takes(transceiver.Mid()) {
			err = errors.Join(err, out.Stop())
		}
	}
	return err
}

// Answer takes a call, and returns its answer. A fault of the offer's wraps ErrDescription.
func Answer(ctx context.Context, config Config, offer string) (*Call, string, error) {
	remote, err := readDescription(offer)
	if err != nil {
		return nil, "", err
	}
	if !strings.Contains(remote.text, "a=group:BUNDLE") {
		return nil, "", fmt.Errorf("%w: it has no a=group:BUNDLE, which WHIP demands", ErrDescription)
	}
	feedback := chooseFeedback(config, remote)
	return negotiate(config, feedback, &remote, func(c *Call) (string, error) {
		maxPacketRate, err := c.setRemote(webrtc.SDPTypeOffer, remote)
		if err != nil {
			return "", err
		}
		for _, transceiver := range c.connection.GetTransceivers() {
			// Pion would put a track in the first section of its kind, usable or not.
			if !remote.uses(transceiver.Mid()) {
				_ = transceiver.Stop() // it has not started, so nothing can fail
			}
		}
		if err := c.addSources(remote.wants("video"), remote.wants("audio")); err != nil {
			return "", err
		}
		draft, err := c.connection.CreateAnswer(&webrtc.AnswerOptions{OfferAnswerOptions: trickling})
		if err != nil {
			return "", fmt.Errorf("%w: %w", ErrDescription, err)
		}
		answer, err := c.describe(ctx, draft)
		if feedback.sendingOnly {
			answer = withoutFeedbackWhereReceiving(answer)
		}
		c.agree(description{text: answer})
		if maxPacketRate > 0 {
			answer = strings.ReplaceAll(answer, " ccm tmmbr\r\n", fmt.Sprintf(" ccm tmmbr smaxpr=%d\r\n", maxPacketRate))
		}
		return answer, err
	})
}

func readDescription(text string) (description, error) {
	d, err := parseDescription(text)
	if err != nil {
		return d, err
	}
	return d, d.checkCodecs()
}

func negotiate(config Config, feedback feedbackKinds, offer *description, describe func(*Call) (string, error)) (*Call, string, error) {
	c, err := newCall(config, feedback, offer)
	if err != nil {
		return nil, "", err
	}
	var text string
	if err = c.UseICEServers(config.ICEServers); err == nil {
		text, err = describe(c)
	}
	if err != nil {
		_ = c.Close()
		return nil, "", err
	}
	return c, text, nil
}

func (c *Call) setRemote(kind webrtc.SDPType, remote description) (maxPacketRate int, err error) {
	text, maxPacketRate := tmmbr.CutMaxPacketRate(remote.text)
	c.agreed.CompareAndSwap(nil, &remote)
	c.sending.SetMaxPacketRate(maxPacketRate)
	c.receiving.SetMaxPacketRate(maxPacketRate)
	if err := c.connection.SetRemoteDescription(webrtc.SessionDescription{Type: kind, SDP: text}); err != nil {
		return 0, fmt.Errorf("%w: %.200q", ErrDescription, err.Error())
	}
	c.negotiating.Lock()
	defer c.negotiating.Unlock()
	c.remote, c.remote.text = remote, text
	c.patience.Reset(connectTimeout)
	return maxPacketRate, nil
}

// addReceivers asks for the media that this end does not also send.
func (c *Call) addReceivers() error {
	if c.config.SendOnly {
		return nil
	}
	sent := map[webrtc.RTPCodecType]int{}
	for _, transceiver := range c.connection.GetTransceivers() {
		sent[transceiver.Kind()]++
	}
	add := func(kind webrtc.RTPCodecType, wanted int) (err error) {
		for count := sent[kind]; count < wanted && err == nil; count++ {
			_, err = c.connection.AddTransceiverFromKind(kind, webrtc.RTPTransceiverInit{Direction: webrtc.RTPTransceiverDirectionRecvonly})
		}
		return err
	}
	return errors.Join(add(webrtc.RTPCodecTypeVideo, max(1, c.config.ReceiveVideos)), add(webrtc.RTPCodecTypeAudio, 1))
}

// agree notes the best means of control that an answer holds.
func (c *Call) agree(answer description) {
	if c.config.Lattice.Shape != "" && len(c.sender.Stats().Video) > 0 && !strings.Contains(answer.text, sender.LatticeURI) {
		c.log.Warn("the peer does not know lattice mode, so it gets plain VP8")
	}
	mode := "reports"
	switch wanted := c.config.Mode; {
	case wanted == cc.ModeClassic:
		mode = string(wanted)
	case wanted.SendsLimits() && answer.hasFeedback("ccm tmmbr"):
		mode = string(cc.ModeTMMBR)
	case wanted.SendsFeedback() && (answer.hasFeedback("transport-cc") || answer.hasFeedback("ack ccfb")):
		mode = string(cc.ModeFeedback)
	case wanted.SendsLimits() && answer.hasFeedback("goog-remb"):
		mode = "remb"
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.mode = mode
}
