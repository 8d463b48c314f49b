package server

import (
	"crypto/rand"
	"errors"
	"io"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"sync"

	"golang.org/x/time/rate"

	"github.com/vtpeer/vtpeer/internal/call"
	"github.com/vtpeer/vtpeer/internal/signaling/sdpfrag"
	"github.com/vtpeer/vtpeer/internal/signaling/whip"
)

// session is a call, as HTTP knows it.
type session struct {
	*call.Call
	patches *rate.Limiter
	// place is nil outside a room.
	place *place
	// bearer is the token or invitation that came with the offer.
	bearer string
	// freed is closed once the call counts against no limit.
	freed chan struct{}

	// mu guards tag, which names the call's ICE session.
	mu  sync.Mutex
	tag string
}

var stopping = refuse(http.StatusServiceUnavailable, "the server is stopping")

func (s *Server) post(w http.ResponseWriter, r *http.Request) {
	s.allowOrigins(w)
	status, refused := http.StatusCreated, s.refusalOf(r)
	if refused == nil {
		refused = s.answer(w, r)
		if refused != nil {
			s.config.Call.Log.Warn("refused an offer", "from", r.RemoteAddr, "reason", refused.reason)
		}
	}
	if refused != nil {
		status = refused.status
		refused.send(w)
	}
	s.metrics.offers.WithLabelValues(strconv.Itoa(status)).Inc()
}

func (s *Server) answer(w http.ResponseWriter, r *http.Request) *refusal {
	if !s.offerRate.Allow() {
		return refuse(http.StatusTooManyRequests, "the server is over its limit of %d offers a second", offersPerSecond)
	}
	offer, refused := readBody(w, r, "offer", whip.ContentType)
	if refused != nil {
		return refused
	}
	config, refused := s.callConfig(r)
	if refused != nil {
		return refused
	}
	tag := newTag()
	c := &session{
		patches: rate.NewLimiter(patchesPerSecond, patchBurst), bearer: bearer(r), freed: make(chan struct{}), tag: tag,
	}
	if refused := s.admit(r, offer, c, &config); refused != nil {
		return refused
	}
	answered, answer, err := call.Answer(r.Context(), config, offer)
	c.Call = answered
	id := s.keep(c)
	if errors.Is(err, call.ErrDescription) {
		return refuse(http.StatusBadRequest, "%v", err)
	} else if err != nil {
		// The cause may name the server's files, so it goes only to the log.
		s.config.Call.Log.Error("could not answer an offer", "error", err)
		return refuse(http.StatusInternalServerError, "the server could not start the call; its log says why")
	}
	if c.place != nil {
		c.place.announce(config.Log, config.Number)
	}
	s.linkICEServers(w)
	w.Header().Set("Content-Type", whip.ContentType)
	w.Header().Set("Location", location(r, id))
	w.Header().Set("ETag", tag)
	w.Header().Set("Accept-Patch", sdpfrag.ContentType)
	w.WriteHeader(http.StatusCreated)
	_, _ = io.WriteString(w, answer) // a caller that has left never connects, and is cleared away
	return nil
}

// admit counts a session against the limits until free, and completes its call's config.
func (s *Server) admit(r *http.Request, offer string, c *session, config *call.Config) (refused *refusal) {
	if r.PathValue("room") != "" {
		c.place, refused = s.enterRoom(r, offer)
		if refused != nil {
			return refused
		}
	}
	config.Number, refused = s.count()
	switch {
	case refused != nil:
		s.free(c)
	case c.place != nil:
		c.place.configure(config)
	}
	return refused
}

// count holds a place among the calls, which keep fills or gives up.
func (s *Server) count() (number int, refused *refusal) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch limit := s.config.Limits.Calls; {
	case s.closed:
		return 0, stopping
	case len(s.sessions)+s.answering >= limit:
		return 0, refuse(http.StatusServiceUnavailable, "the server is at its limit of %d calls", limit)
	}
	s.answering++
	s.offers++
	s.live.Add(1)
	return s.offers, nil
}

// keep holds a session until its call ends. It has no call if its offer failed.
func (s *Server) keep(c *session) (id string) {
	if c.Call != nil {
		s.config.OnCall(c.Call)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.answering--
	if c.Call == nil {
		s.free(c)
		s.live.Done()
		return ""
	}
	id, closed := rand.Text(), s.closed
	s.sessions[id] = c
	go func() {
		defer s.live.Done()
		if closed {
			_ = c.Close() // OnCall's owner reads the error
		}
		<-c.Done()
		s.metrics.onEnded(c.Report())
		s.mu.Lock()
		defer s.mu.Unlock()
		delete(s.sessions, id)
		s.free(c)
	}()
	return id
}

func (s *Server) free(c *session) {
	if c.place != nil {
		s.rooms.leave(c.place)
	}
	close(c.freed)
}

func (s *Server) calls() []*session {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Collect(maps.Values(s.sessions))
}

// inSession guards a route, and finds the call that its path names.
func (s *Server) inSession(next func(http.ResponseWriter, *http.Request, *session)) http.HandlerFunc {
	return s.guard(func(w http.ResponseWriter, r *http.Request) {
		if c := s.sessionOf(r); c != nil {
			select {
			case <-c.Done():
			default:
				next(w, r, c)
				return
			}
		}
		http.Error(w, "there is no such call; it may have ended", http.StatusNotFound)
	})
}

// sessionOf returns the one that a request names and may reach, or nil.
func (s *Server) sessionOf(r *http.Request) *session {
	s.mu.Lock()
	defer s.mu.Unlock()
	if c := s.sessions[r.PathValue("id")]; c != nil && s.reaches(r, c) {
		return c
	}
	return nil
}

// reaches keeps a session to its own room's path, and a guest to the sessions of its own invitation.
func (s *Server) reaches(r *http.Request, c *session) bool {
	var room string
	if c.place != nil {
		room = c.place.room
	}
	return r.PathValue("room") == room && (s.isHost(r) || hasBearer(r, c.bearer))
}

// hangUp responds once the call's place is free, so that its caller can come straight back to a full room.
func hangUp(_ http.ResponseWriter, _ *http.Request, c *session) {
	_ = c.Close() // OnCall's owner reads the error
	<-c.freed
}

func confirm(w http.ResponseWriter, r *http.Request, _ *session) { noContent(w, r) }

func noContent(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusNoContent) }
