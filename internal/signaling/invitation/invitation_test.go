package invitation_test

import (
	"strings"
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/signaling/invitation"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

var (
	signer = invitation.NewSigner("sesame")
	toView = invitation.Invitation{Room: "attic", Role: invitation.Viewer, Expires: time.Unix(1_800_000_000, 0)}
)

func TestAnInvitationHoldsWhereverTheSecretIsTheSame(t *testing.T) {
	got, err := invitation.NewSigner("sesame").Verify(signer.Sign(toView), "attic")
	want.NoError(t, err)
	want.Equal(t, "the invitation", got, toView)
}

func TestAnInvitationCannotBeWidened(t *testing.T) {
	text := signer.Sign(toView)
	for what, c := range map[string]struct{ text, room string }{
		"another room":     {text, "cellar"},
		"another role":     {strings.Replace(text, "viewer", "participant", 1), "attic"},
		"a later expiry":   {strings.Replace(text, ".18", ".19", 1), "attic"},
		"another spelling": {strings.Replace(text, ".18", ".+18", 1), "attic"},
		"a cut signature":  {text[:len(text)-1], "attic"},
		"no signature":     {"viewer.1800000000", "attic"},
		"another secret":   {invitation.NewSigner("barley").Sign(toView), "attic"},
	} {
		_, err := signer.Verify(c.text, c.room)
		want.Equal(t, "the error for "+what, err, invitation.ErrInvalid)
	}
}

func TestOtherTextIsNoInvitation(t *testing.T) {
	for _, text := range []string{"", "sesame", "host.1800000000.AAAA"} {
		_, err := signer.Verify(text, "attic")
		want.Equal(t, "the error for "+text, err, invitation.ErrNone)
	}
}
