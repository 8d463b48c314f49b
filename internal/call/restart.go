package call

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/signaling/sdpfrag"
)

// ErrEnded is returned by a call that ends while it negotiates.
var ErrEnded = errors.New("the call has ended")

// HasPath reports whether packets are coming from the peer.
func (c *Call) HasPath() bool {
	switch c.connection.ICEConnectionState() {
	case webrtc.ICEConnectionStateConnected, webrtc.ICEConnectionStateCompleted:
		return true
	case webrtc.ICEConnectionStateDisconnected:
		// ICE notices the end of an outage only at its next keepalive.
		return c.connection.ConnectionState() == webrtc.PeerConnectionStateDisconnected && c.bytesReceived() != c.receivedWhenLost.Load()
	default:
		return false
	}
}

func (c *Call) bytesReceived() uint64 {
	return c.connection.SCTP().Transport().ICETransport().Stats().BytesReceived
}

// LocalICE returns this end's credentials, and its candidates so far.
func (c *Call) LocalICE() sdpfrag.Fragment {
	local, _ := sdpfrag.Parse(c.localDescription()) // Pion wrote it
	return local
}

// RestartICE begins a new ICE session on a call that made the offer. exchange
// takes this end's details to the peer, and returns the peer's. The old path is gone even if that fails.
func (c *Call) RestartICE(ctx context.Context, exchange func(local sdpfrag.Fragment) (sdpfrag.Fragment, error)) error {
	c.negotiating.Lock()
	defer c.negotiating.Unlock()
	offer, err := c.connection.CreateOffer(&webrtc.OfferOptions{ICERestart: true})
	if err != nil {
		return err
	}
	var remote sdpfrag.Fragment
	if _, err = c.describe(ctx, offer); err == nil {
		remote, err = exchange(c.LocalICE())
	}
	if err != nil {
		// Pion makes no other offer until this one is answered.
		remote = sdpfrag.Fragment{Credentials: c.remote.ice.Credentials}
	}
	return errors.Join(err, c.restartRemote(webrtc.SDPTypeAnswer, remote))
}

// UpdateICE takes the caller's trickled candidates. New credentials restart ICE,
// and then it returns this end's new details. A fault of the fragment's wraps ErrDescription.
func (c *Call) UpdateICE(remote sdpfrag.Fragment) (local *sdpfrag.Fragment, err error) {
	c.negotiating.Lock()
	defer c.negotiating.Unlock()
	switch current := c.remote.ice.Credentials; {
	case (remote.Ufrag == "" || remote.Ufrag == current.Ufrag) && (remote.Password == "" || remote.Password == current.Password):
		return nil, c.addCandidates(remote.Candidates)
	case remote.Ufrag == "" || remote.Password == "":
		return nil, fmt.Errorf("%w: an ICE restart needs both a=ice-ufrag and a=ice-pwd", ErrDescription)
	}
	c.log.Info("the peer is restarting ICE")
	if err := c.restartRemote(webrtc.SDPTypeOffer, remote); err != nil {
		return nil, err
	}
	answer, err := c.connection.CreateAnswer(nil)
	if err == nil {
		_, err = c.describe(context.Background(), answer)
	}
	if err != nil {
		return nil, err
	}
	return new(c.LocalICE()), nil
}

// restartRemote sets the peer's first description again, with new ICE details.
func (c *Call) restartRemote(kind webrtc.SDPType, remote sdpfrag.Fragment) error {
	if err := c.connection.SetRemoteDescription(webrtc.SessionDescription{Type: kind, SDP: remote.Restart(c.remote.text)}); err != nil {
		return err
	}
	c.addresses.Store(0)
	c.remote.ice = sdpfrag.Fragment{Credentials: remote.Credentials}
	return c.addCandidates(remote.Candidates)
}

func (c *Call) addCandidates(candidates []string) error {
	known := &c.remote.ice.Candidates
	for _, candidate := range candidates {
		if slices.Contains(*known, candidate) {
			continue
		}
		if len(*known) == sdpfrag.MaxCandidates {
			return fmt.Errorf("%w: %w", ErrDescription, sdpfrag.ErrTooManyCandidates)
		}
		*known = append(*known, candidate)
		// RFC 9725 has a candidate that cannot be used passed over in silence.
		_ = c.connection.AddICECandidate(webrtc.ICECandidateInit{Candidate: candidate})
	}
	return nil
}
