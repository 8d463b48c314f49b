package server

import (
	"errors"
	"fmt"
	"io"
	"log/slog"
	"mime"
	"net/http"
	"os"
	"time"

	"github.com/vtpeer/vtpeer/internal/signaling/whip"
)

// Limits are those that flags can change.
type Limits struct {
	// Calls bounds memory and sockets. Each member of a room is a call.
	Calls int
	Rooms int
	// Participants and Viewers are for each room.
	Participants, Viewers int
}

// DefaultLimits suit a small machine: two cores can carry about half as many calls of filler.
// The participants fill the meeting page's grid, and a full room fits within the calls.
var DefaultLimits = Limits{Calls: 256, Rooms: 64, Participants: 8, Viewers: 240}

// docs/servers.md states these limits.
const (
	// offersPerSecond holds after a burst that may fill the server.
	offersPerSecond = 100
	// patchesPerSecond is for each call, after a burst in which every candidate may come alone.
	patchesPerSecond = 5
	patchBurst       = 100

	maxHeaderBytes = 64 << 10
	headerTimeout  = 5 * time.Second
	requestTimeout = 15 * time.Second
)

// HTTP returns a server for these routes, which cuts off slow and idle clients.
func (s *Server) HTTP() *http.Server {
	return &http.Server{
		Handler:           s,
		ErrorLog:          slog.NewLogLogger(s.config.Call.Log.Handler(), slog.LevelWarn),
		MaxHeaderBytes:    maxHeaderBytes,
		ReadHeaderTimeout: headerTimeout,
		ReadTimeout:       requestTimeout,
		WriteTimeout:      2 * requestTimeout,
		IdleTimeout:       time.Minute,
	}
}

// refusal is a status, and the reason to give with it.
type refusal struct {
	status int
	reason string
}

func refuse(status int, format string, values ...any) *refusal {
	return &refusal{status, fmt.Sprintf(format, values...)}
}

var tooManyChanges = refuse(http.StatusTooManyRequests,
	"the call is over its limit of %d changes a second", patchesPerSecond)

func (r *refusal) send(w http.ResponseWriter) {
	switch r.status {
	case http.StatusUnauthorized:
		w.Header().Set("WWW-Authenticate", "Bearer")
	case http.StatusTooManyRequests:
		w.Header().Set("Retry-After", "1")
	case http.StatusServiceUnavailable:
		w.Header().Set("Retry-After", "5")
	}
	http.Error(w, r.reason, r.status)
}

func readBody(w http.ResponseWriter, r *http.Request, what, contentType string) (string, *refusal) {
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, whip.MaxDescription))
	_, tooLarge := errors.AsType[*http.MaxBytesError](err)
	switch given, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type")); {
	case tooLarge:
		return "", refuse(http.StatusRequestEntityTooLarge,
			"the %s is over the limit of %d kB", what, whip.MaxDescription>>10)
	case errors.Is(err, os.ErrDeadlineExceeded):
		return "", refuse(http.StatusRequestTimeout, "the %s did not arrive within %v", what, requestTimeout)
	case err != nil:
		return "", refuse(http.StatusBadRequest, "the %s did not arrive whole", what)
	case given != contentType:
		return "", refuse(http.StatusUnsupportedMediaType, "the %s's Content-Type must be %s", what, contentType)
	}
	return string(body), nil
}
