package server

import (
	"cmp"
	"errors"
	"net/http"
	"time"

	"github.com/vtpeer/vtpeer/internal/signaling/invitation"
)

const (
	// usualValidity lets a link be sent ahead of a meeting, and lapse soon after it.
	usualValidity = 7 * 24 * time.Hour
	// maxValidity is bounded, as only a new token takes an invitation back.
	maxValidity = 365 * 24 * time.Hour
)

var badToken = refuse(http.StatusUnauthorized, "the bearer token is missing or wrong")

// refusalOfGuest admits a request that lacks the server's token, if it has an invitation to the room in its path.
func (s *Server) refusalOfGuest(r *http.Request) *refusal {
	if r.PathValue("room") == "" {
		return badToken
	}
	invited, err := s.signer.Verify(bearer(r), r.PathValue("room"))
	switch {
	case errors.Is(err, invitation.ErrNone):
		return badToken
	case err != nil:
		return refuse(http.StatusUnauthorized, "%v", err)
	case time.Now().After(invited.Expires) && s.sessionOf(r) == nil: // whoever has entered may stay
		return refuse(http.StatusUnauthorized, "the invitation has expired")
	}
	return nil
}

// roleOf returns the most that a request which has passed the guard may be in its room.
func (s *Server) roleOf(r *http.Request) invitation.Role {
	invited, _ := s.signer.Verify(bearer(r), r.PathValue("room")) // without one, it passed as a host
	return cmp.Or(invited.Role, invitation.Participant)
}

func (s *Server) invite(w http.ResponseWriter, r *http.Request) {
	query := r.URL.Query()
	role := invitation.Role(cmp.Or(query.Get("role"), string(invitation.Participant)))
	validity, err := time.ParseDuration(cmp.Or(query.Get("valid"), usualValidity.String()))
	switch {
	case !s.isHost(r):
		http.Error(w, "an invitation does not let its holder invite others; that takes the token", http.StatusForbidden)
	case !role.Valid():
		http.Error(w, "role must be participant or viewer", http.StatusBadRequest)
	case err != nil || validity < time.Second || validity > maxValidity:
		http.Error(w, "valid must be a time from 1s to 8760h, such as 90m", http.StatusBadRequest)
	default:
		expires := time.Now().Add(validity).Truncate(time.Second).UTC()
		text := s.signer.Sign(invitation.Invitation{Room: r.PathValue("room"), Role: role, Expires: expires})
		writeJSON(w, map[string]any{"invitation": text, "role": role, "expires": expires})
	}
}
