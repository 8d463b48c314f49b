package call

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/signaling/description"
	"github.com/vtpeer/vtpeer/internal/signaling/sdpfrag"
	"github.com/vtpeer/vtpeer/internal/transport/iceserver"
)

// ErrEnded is returned by a call that ends while it negotiates.
var ErrEnded = errors.New("the call has ended")

// These bound the wait for a STUN or TURN server. An offer's late candidates can be trickled, and an answer's cannot.
const (
	offerGatherTimeout  = time.Second
	answerGatherTimeout = 3 * time.Second
)

// iceSession finds a path to the peer, and finds another when asked.
type iceSession struct {
	*scope
	connection *webrtc.PeerConnection
	network    *network
	local      description.Local
	onRestart  func()

	hasRelay         atomic.Bool
	receivedWhenLost atomic.Uint64

	// mu guards the rest, and lets one restart run at a time.
	mu sync.Mutex
	// remoteText is the peer's first description, as Pion got it.
	remoteText string
	remote     sdpfrag.Fragment
}

// UseICEServers names the servers to ask when candidates are next gathered.
func (s *iceSession) UseICEServers(servers []iceserver.Server) error {
	var configuration webrtc.Configuration
	for _, server := range s.network.useServers(servers) {
		configuration.ICEServers = append(configuration.ICEServers, webrtc.ICEServer{
			URLs: []string{server.URL}, Username: server.Username, Credential: server.Credential,
		})
	}
	return s.connection.SetConfiguration(configuration)
}

// gather sets the local description, and returns it with the candidates that come in time.
func (s *iceSession) gather(ctx context.Context, draft webrtc.SessionDescription) (string, error) {
	if err := s.connection.SetLocalDescription(draft); err != nil {
		return "", err
	}
	timeout := offerGatherTimeout
	if draft.Type == webrtc.SDPTypeAnswer {
		timeout = answerGatherTimeout
	}
	select {
	case <-webrtc.GatheringCompletePromise(s.connection):
	case <-time.After(timeout):
	case <-s.life.Done():
		return "", ErrEnded
	case <-ctx.Done():
		return "", ctx.Err()
	}
	text, err := s.local.Complete(s.connection.LocalDescription().SDP)
	if err != nil {
		return "", err
	}
	if local, _ := sdpfrag.Parse(text); len(local.Candidates) == 0 {
		return "", errors.New("found no network address on which to take media")
	}
	return text, nil
}

// LocalICE returns this end's credentials, and its candidates so far.
func (s *iceSession) LocalICE() sdpfrag.Fragment {
	text, _ := s.local.Complete(s.connection.LocalDescription().SDP) // gather has read it before
	local, _ := sdpfrag.Parse(text)
	return local
}

// onCandidate warns, once gathering ends, of a relay that did not come. Pion tells no one why.
func (s *iceSession) onCandidate(candidate *webrtc.ICECandidate) {
	switch {
	case candidate != nil && candidate.Typ == webrtc.ICECandidateTypeRelay:
		s.hasRelay.Store(true)
	case candidate == nil && !s.hasRelay.Load() && s.network.hasServer(iceserver.Server.IsTURN) && s.life.Err() == nil:
		s.log.Warn("no TURN server gave a relay; check its address, user and password")
	}
}

// setRemote sets the peer's first description, whose ICE details are remote.
func (s *iceSession) setRemote(first webrtc.SessionDescription, remote sdpfrag.Fragment) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.remoteText, s.remote = first.SDP, remote
	s.remote.Candidates = slices.Clone(remote.Candidates)
	return s.connection.SetRemoteDescription(first)
}

func (s *iceSession) onQuiet() {
	s.receivedWhenLost.Store(s.bytesReceived())
	s.log.Warn("the peer has gone quiet")
}

// HasPath reports whether packets are coming from the peer.
func (s *iceSession) HasPath() bool {
	switch s.connection.ICEConnectionState() {
	case webrtc.ICEConnectionStateConnected, webrtc.ICEConnectionStateCompleted:
		return true
	case webrtc.ICEConnectionStateDisconnected:
		// ICE notices the end of an outage only at its next keepalive.
		wasQuiet := s.connection.ConnectionState() == webrtc.PeerConnectionStateDisconnected
		return wasQuiet && s.bytesReceived() != s.receivedWhenLost.Load()
	default:
		return false
	}
}

func (s *iceSession) bytesReceived() uint64 {
	return s.connection.SCTP().Transport().ICETransport().Stats().BytesReceived
}

// RestartICE begins a new ICE session, at the end that placed the call. exchange takes
// this end's details to the peer, and returns the peer's. The old path is gone even if that fails.
func (s *iceSession) RestartICE(ctx context.Context, exchange func(sdpfrag.Fragment) (sdpfrag.Fragment, error)) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	offer, err := s.connection.CreateOffer(&webrtc.OfferOptions{ICERestart: true})
	if err != nil {
		return err
	}
	var remote sdpfrag.Fragment
	_, err = s.gather(ctx, offer)
	if err == nil {
		remote, err = exchange(s.LocalICE())
	}
	if err != nil {
		// Pion makes no other offer until this one is answered.
		remote = sdpfrag.Fragment{Credentials: s.remote.Credentials}
	}
	return errors.Join(err, s.restartRemote(webrtc.SDPTypeAnswer, remote))
}

// UpdateICE takes the caller's trickled candidates. New credentials restart ICE,
// and then it returns this end's new details. A fault of the fragment's wraps ErrDescription.
func (s *iceSession) UpdateICE(remote sdpfrag.Fragment) (local *sdpfrag.Fragment, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	sameUfrag := remote.Ufrag == "" || remote.Ufrag == s.remote.Ufrag
	samePassword := remote.Password == "" || remote.Password == s.remote.Password
	switch {
	case sameUfrag && samePassword:
		return nil, s.addCandidates(remote.Candidates)
	case remote.Ufrag == "" || remote.Password == "":
		return nil, fmt.Errorf("%w: an ICE restart needs both a=ice-ufrag and a=ice-pwd", ErrDescription)
	}
	s.log.Info("the peer is restarting ICE")
	if err := s.restartRemote(webrtc.SDPTypeOffer, remote); err != nil {
		return nil, err
	}
	answer, err := s.connection.CreateAnswer(nil)
	if err == nil {
		_, err = s.gather(context.Background(), answer)
	}
	if err != nil {
		return nil, err
	}
	return new(s.LocalICE()), nil
}

// restartRemote sets the peer's first description again, with new ICE details.
func (s *iceSession) restartRemote(kind webrtc.SDPType, remote sdpfrag.Fragment) error {
	text, err := description.Restart(s.remoteText, remote.Credentials)
	if err != nil {
		return err
	}
	if err := s.connection.SetRemoteDescription(webrtc.SessionDescription{Type: kind, SDP: text}); err != nil {
		return err
	}
	s.onRestart()
	s.remote = sdpfrag.Fragment{Credentials: remote.Credentials}
	return s.addCandidates(remote.Candidates)
}

func (s *iceSession) addCandidates(candidates []string) error {
	for _, candidate := range candidates {
		if slices.Contains(s.remote.Candidates, candidate) {
			continue
		}
		if len(s.remote.Candidates) == sdpfrag.MaxCandidates {
			return fmt.Errorf("%w: %w", ErrDescription, sdpfrag.ErrTooManyCandidates)
		}
		s.remote.Candidates = append(s.remote.Candidates, candidate)
		// RFC 9725 has a candidate that cannot be used passed over in silence.
		_ = s.connection.AddICECandidate(webrtc.ICECandidateInit{Candidate: candidate})
	}
	return nil
}
