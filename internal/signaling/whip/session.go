package whip

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"

	"github.com/vtpeer/vtpeer/internal/signaling/sdpfrag"
	"github.com/vtpeer/vtpeer/internal/transport/iceserver"
)

var (
	// ErrUnsupported marks a PATCH that the server will never take.
	ErrUnsupported = errors.New("the server does not support it")
	// ErrStale marks candidates for an ICE session that the server has left behind.
	ErrStale = errors.New("the server has another ICE session")
)

// Session is an offer that was answered. It is not safe for concurrent use.
type Session struct {
	Answer string
	// ICEServers are those that the server offers its callers.
	ICEServers []iceserver.Server

	resource Endpoint
	// tag names the server's ICE session.
	tag string
}

// MayRestart reports whether the server tagged its ICE session, as one that supports restarts must.
func (s *Session) MayRestart() bool { return s.tag != "" && s.tag != "*" && s.tag != `"*"` }

// Trickle sends more candidates.
func (s *Session) Trickle(ctx context.Context, local sdpfrag.Fragment) error {
	_, err := s.patch(ctx, cmp.Or(s.tag, "*"), local)
	return err
}

// Restart sends new credentials, and returns the server's.
func (s *Session) Restart(ctx context.Context, local sdpfrag.Fragment) (sdpfrag.Fragment, error) {
	response, err := s.patch(ctx, "*", local)
	if err != nil {
		return sdpfrag.Fragment{}, err
	}
	s.tag = cmp.Or(response.header.Get("ETag"), s.tag)
	remote, err := sdpfrag.Parse(response.body)
	if err != nil || remote.Ufrag == "" || remote.Password == "" {
		return remote, fmt.Errorf("%w: its %d response has no usable ICE credentials", ErrUnsupported, response.status)
	}
	return remote, nil
}

func (s *Session) patch(ctx context.Context, match string, local sdpfrag.Fragment) (reply, error) {
	if s.resource.URL == nil {
		return reply{}, fmt.Errorf("%w: it gave no session URL", ErrUnsupported)
	}
	response, err := s.resource.send(ctx, http.MethodPatch, http.Header{"Content-Type": {sdpfrag.ContentType}, "If-Match": {match}}, local.String())
	switch status := response.status; {
	case err != nil || status/100 == 2:
		return response, err
	case status == http.StatusPreconditionFailed:
		return response, ErrStale
	case status/100 == 4 && status != http.StatusTooManyRequests || status == http.StatusNotImplemented:
		return response, fmt.Errorf("%w: %s", ErrUnsupported, response)
	}
	return response, fmt.Errorf("the server answered %s", response)
}

// Delete ends the session at the server. One that has ended already is no failure.
func (s *Session) Delete(ctx context.Context) error {
	if s.resource.URL == nil {
		return nil
	}
	response, err := s.resource.send(ctx, http.MethodDelete, http.Header{}, "")
	if err == nil && response.status/100 != 2 && response.status != http.StatusNotFound {
		err = fmt.Errorf("the server answered %s", response)
	}
	return err
}
