package whip

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/vtpeer/vtpeer/internal/signaling/sdpfrag"
	"github.com/vtpeer/vtpeer/internal/transport/iceserver"
)

var (
	// ErrRefused marks a request that reached the server, and failed there.
	ErrRefused = errors.New("the server answered")
	// ErrUnsupported marks a PATCH that the server will never take.
	ErrUnsupported = errors.New("the server does not support it")
	// ErrStale marks candidates for an ICE session that the server has left behind.
	ErrStale = errors.New("the server has another ICE session")
)

// Session is a call's resource at the server. It is not safe for concurrent use.
type Session struct {
	// Answer is empty if the server made a CounterOffer, which SendAnswer must then answer.
	Answer, CounterOffer string
	// ICEServers are those that the server offers its callers.
	ICEServers []iceserver.Server

	resource Endpoint
	// withheld says why resource lacks the endpoint's credentials, if it does.
	withheld string
	// tag names the server's ICE session.
	tag string
}

// Restarts is what is known of a server's support for ICE restarts.
type Restarts int

// A server that supports restarts must tag its ICE sessions.
const (
	// RestartsUnsupported is for a server that gave no ETag.
	RestartsUnsupported Restarts = iota
	// RestartsUnknown is for "ETag: *", which MediaMTX gives whether or not its version restarts.
	RestartsUnknown
	// RestartsSupported is for a real tag.
	RestartsSupported
)

// Restarts tells from the session's tag whether the server restarts ICE.
func (s *Session) Restarts() Restarts {
	switch {
	case s.tag == "":
		return RestartsUnsupported
	case strings.Trim(s.tag, `"`) == "*":
		return RestartsUnknown
	}
	return RestartsSupported
}

// SendAnswer answers the counter-offer.
func (s *Session) SendAnswer(ctx context.Context, answer string) error {
	ctx, cancel := withAnswerTimeout(ctx)
	defer cancel()
	header := http.Header{"Content-Type": {ContentType}}
	if s.tag != "" {
		header.Set("If-Match", s.tag)
	}
	response, err := s.resource.send(ctx, http.MethodPatch, header, answer)
	if err == nil && !response.succeeded() {
		err = s.refusal(response)
	}
	if err != nil {
		return fmt.Errorf("the answer to the counter-offer did not get through: %w", err)
	}
	s.tag = cmp.Or(response.header.Get("ETag"), s.tag)
	if len(s.ICEServers) == 0 {
		s.ICEServers = iceserver.FromLinks(response.header.Values("Link"))
	}
	return nil
}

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
	header := http.Header{"Content-Type": {sdpfrag.ContentType}, "If-Match": {match}}
	response, err := s.resource.send(ctx, http.MethodPatch, header, local.String())
	switch status := response.status; {
	case err != nil || response.succeeded():
		return response, err
	case status == http.StatusPreconditionFailed:
		return response, ErrStale
	case status/100 == 4 && status != http.StatusTooManyRequests || status == http.StatusNotImplemented:
		return response, fmt.Errorf("%w: %w", ErrUnsupported, s.refusal(response))
	}
	return response, s.refusal(response)
}

// Delete ends the session at the server. One that has ended already is no failure.
func (s *Session) Delete(ctx context.Context) error {
	if s.resource.URL == nil {
		return nil
	}
	response, err := s.resource.send(ctx, http.MethodDelete, http.Header{}, "")
	ended := response.status == http.StatusNotFound || response.status == http.StatusGone
	if err == nil && !response.succeeded() && !ended {
		return s.refusal(response)
	}
	return err
}

func (s *Session) refusal(response reply) error {
	// Servers answer missing credentials with 400 as well as with 401 and 403.
	if s.withheld != "" && response.status/100 == 4 {
		return fmt.Errorf("%w %s (%s)", ErrRefused, response, s.withheld)
	}
	return fmt.Errorf("%w %s", ErrRefused, response)
}
