package page

import (
	"cmp"
	"context"
	"errors"

	"github.com/pion/interceptor"
	"github.com/pion/webrtc/v4"
)

// Call is a connection to a browser.
type Call struct {
	*webrtc.PeerConnection
	// Context ends when the browser has gone.
	Context context.Context

	offer     string
	answer    chan string
	connected context.Context
	end       context.CancelCauseFunc
}

func newCall(connection *webrtc.PeerConnection, offer string) *Call {
	c := &Call{PeerConnection: connection, offer: offer, answer: make(chan string, 1)}
	c.Context, c.end = context.WithCancelCause(context.Background())
	connected, onConnected := context.WithCancel(c.Context)
	c.connected = connected
	c.OnConnectionStateChange(func(state webrtc.PeerConnectionState) {
		switch state {
		case webrtc.PeerConnectionStateConnected:
			onConnected()
		case webrtc.PeerConnectionStateFailed, webrtc.PeerConnectionStateClosed:
			c.end(errors.New("the connection has " + state.String()))
		}
	})
	return c
}

// Answer answers the browser's offer, and waits until media can flow. Add tracks first.
func (c *Call) Answer() error {
	if err := c.SetRemoteDescription(webrtc.SessionDescription{Type: webrtc.SDPTypeOffer, SDP: c.offer}); err != nil {
		return err
	}
	gathered := webrtc.GatheringCompletePromise(c.PeerConnection)
	answer, err := c.CreateAnswer(nil)
	if err = cmp.Or(err, c.SetLocalDescription(answer)); err != nil {
		return err
	}
	<-gathered
	c.answer <- c.LocalDescription().SDP
	<-c.connected.Done()
	return context.Cause(c.Context)
}

// Drain reads until a stream ends. Pion runs interceptors only on what the application reads.
func Drain(read func([]byte) (int, interceptor.Attributes, error)) {
	for buffer := make([]byte, 1500); ; {
		if _, _, err := read(buffer); err != nil {
			return
		}
	}
}

// SendSamples adds a track whose RTCP is drained, and answers.
func (c *Call) SendSamples(codec webrtc.RTPCodecCapability) (*webrtc.TrackLocalStaticSample, error) {
	track, err := webrtc.NewTrackLocalStaticSample(codec, "video", "example")
	if err != nil {
		return nil, err
	}
	sender, err := c.AddTrack(track)
	if err != nil {
		return nil, err
	}
	go Drain(sender.Read)
	return track, c.Answer()
}
