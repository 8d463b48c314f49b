// Package invitation makes and checks the bearer tokens that admit to one room.
//
// An invitation is signed and not stored, so it holds across restarts, and at every server that has the same secret.
package invitation

import (
	"crypto/hmac"
	"crypto/pbkdf2"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"sync"
	"time"
)

// Role is what an invitation allows.
type Role string

// A participant sends and receives. A viewer only receives.
const (
	Participant Role = "participant"
	Viewer      Role = "viewer"
)

// Valid reports whether it is one of the roles.
func (r Role) Valid() bool { return r == Participant || r == Viewer }

// Invitation admits to one room, until it expires.
type Invitation struct {
	Room    string
	Role    Role
	Expires time.Time
}

// The errors of Verify.
var (
	ErrNone    = errors.New("this is not an invitation")
	ErrInvalid = errors.New("the invitation is not valid for this room")
)

const (
	// A guest can test guesses at the secret against a signature. Stretching makes each guess this much dearer.
	stretchRounds = 100_000
	// signatureBytes is half the hash, the least that RFC 2104 advises, and keeps links short.
	signatureBytes = sha256.Size / 2
)

// Signer is safe for concurrent use.
type Signer struct{ key func() []byte }

// NewSigner returns a signer whose key comes from a secret. It does that work when first used.
func NewSigner(secret string) Signer {
	return Signer{sync.OnceValue(func() []byte {
		key, err := pbkdf2.Key(sha256.New, secret, []byte("vtpeer room invitations"), stretchRounds, sha256.Size)
		if err != nil {
			panic(err) // only its fixed lengths could fail it
		}
		return key
	})}
}

// Sign returns an invitation as ROLE.EXPIRY.SIGNATURE, which is safe in a URL. The room is signed, but not shown.
func (s Signer) Sign(i Invitation) string {
	terms := fmt.Sprintf("%s.%d", i.Role, i.Expires.Unix())
	mac := hmac.New(sha256.New, s.key())
	mac.Write([]byte(terms + "/" + i.Room))
	return terms + "." + base64.RawURLEncoding.EncodeToString(mac.Sum(nil)[:signatureBytes])
}

// Verify returns the invitation that a text stands for in a room. It may have expired.
func (s Signer) Verify(text, room string) (Invitation, error) {
	role, rest, _ := strings.Cut(text, ".")
	if !Role(role).Valid() {
		return Invitation{}, ErrNone
	}
	expiry, _, _ := strings.Cut(rest, ".")
	seconds, err := strconv.ParseInt(expiry, 10, 64)
	claimed := Invitation{Room: room, Role: Role(role), Expires: time.Unix(seconds, 0)}
	if err != nil || !hmac.Equal([]byte(text), []byte(s.Sign(claimed))) {
		return Invitation{}, ErrInvalid
	}
	return claimed, nil
}
