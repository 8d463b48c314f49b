// Package sdpfrag reads and writes the SDP fragments (RFC 8840) that carry
// trickled candidates and ICE restarts, for a session with one BUNDLE group.
package sdpfrag

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/pion/sdp/v3"
)

const (
	// ContentType is that of a fragment.
	ContentType = "application/trickle-ice-sdpfrag"
	// MaxCandidates bounds the checks that one ICE session can draw. A browser has a few dozen at most.
	MaxCandidates = 256

	maxCredential   = 256
	candidatePrefix = "candidate:"
)

// The attributes that hold Credentials.
const (
	KeyUfrag    = "ice-ufrag"
	KeyPassword = "ice-pwd"
)

// ErrTooManyCandidates is returned for more than MaxCandidates.
var ErrTooManyCandidates = fmt.Errorf("it is over the limit of %d ICE candidates", MaxCandidates)

// Credentials name one end of an ICE session.
type Credentials struct{ Ufrag, Password string }

// Fragment is one end's ICE details. Any of them may be missing.
type Fragment struct {
	Credentials
	// Kind and Mid are of the media section whose transport all others share.
	Kind, Mid string
	// Candidates each begin with "candidate:".
	Candidates []string
	// Complete says that no more candidates will come.
	Complete bool
}

// header makes a whole description of a fragment, since pion/sdp takes nothing less.
const header = "v=0\r\no=- 0 0 IN IP4 0.0.0.0\r\ns=-\r\nt=0 0\r\n"

// Parse reads a fragment, or the ICE details of a whole description.
func Parse(text string) (Fragment, error) {
	text = strings.TrimSpace(strings.TrimPrefix(text, "\uFEFF"))
	if text == "" {
		return Fragment{}, errors.New("it is empty")
	}
	lines := []string{header}
	for _, line := range strings.FieldsFunc(text, func(r rune) bool { return r == '\r' || r == '\n' }) {
		line = strings.TrimSpace(line)
		switch {
		case strings.HasPrefix(line, "a="), strings.HasPrefix(line, "m="):
			lines = append(lines, line+"\r\n")
		case line != "" && strings.IndexByte(line, '=') != 1:
			return Fragment{}, fmt.Errorf("%.40q is not a line of SDP", line)
		}
	}
	var parsed sdp.SessionDescription
	if err := parsed.UnmarshalString(strings.Join(lines, "")); err != nil {
		return Fragment{}, fmt.Errorf("%.200q", err.Error())
	}
	return Of(&parsed)
}

// Of returns the credentials of the section that the BUNDLE group names first,
// or else of the first, and the candidates of all.
func Of(description *sdp.SessionDescription) (Fragment, error) {
	var all Fragment
	session, err := all.read(description.Attributes)
	if err != nil {
		return Fragment{}, err
	}
	tag, tagged := bundleTag(description), session
	for i, media := range description.MediaDescriptions {
		section, err := all.read(media.Attributes)
		if err != nil {
			return Fragment{}, err
		}
		section.Kind = media.MediaName.Media
		if i == 0 || tag != "" && section.Mid == tag && tagged.Mid != tag {
			tagged = section
		}
	}
	all.Kind, all.Mid = tagged.Kind, tagged.Mid
	all.Ufrag, all.Password = cmp.Or(tagged.Ufrag, session.Ufrag), cmp.Or(tagged.Password, session.Password)
	return all, nil
}

func bundleTag(description *sdp.SessionDescription) string {
	for _, attribute := range description.Attributes {
		if mids, ok := strings.CutPrefix(attribute.Value, "BUNDLE "); ok && attribute.Key == sdp.AttrKeyGroup {
			return firstWord(mids)
		}
	}
	return ""
}

// read adds the candidates of one level of a description to f, and returns that level's own details.
func (f *Fragment) read(attributes []sdp.Attribute) (own Fragment, err error) {
	for _, attribute := range attributes {
		value := strings.TrimSpace(attribute.Value)
		switch attribute.Key {
		case sdp.AttrKeyMID:
			own.Mid = firstWord(value)
		case KeyUfrag:
			own.Ufrag, err = value, checkCredential(attribute.Key, value)
		case KeyPassword:
			own.Password, err = value, checkCredential(attribute.Key, value)
		case sdp.AttrKeyCandidate:
			err = f.addCandidate(strings.Fields(value))
		case sdp.AttrKeyEndOfCandidates:
			f.Complete = true
		}
		if err != nil {
			return Fragment{}, err
		}
	}
	return own, nil
}

func firstWord(text string) string {
	for word := range strings.FieldsSeq(text) {
		return word
	}
	return ""
}

func checkCredential(key, value string) error {
	invisible := func(r rune) bool { return r <= ' ' || r > '~' }
	if value == "" || len(value) > maxCredential || strings.ContainsFunc(value, invisible) {
		return fmt.Errorf("a=%s must be 1 to %d visible ASCII characters", key, maxCredential)
	}
	return nil
}

// addCandidate checks only the form. A transport or an address that cannot be used is for ICE to pass over.
func (f *Fragment) addCandidate(fields []string) error {
	candidate := candidatePrefix + strings.Join(fields, " ")
	if len(fields) < 8 || fields[6] != "typ" {
		return fmt.Errorf("%.100q is not an ICE candidate", candidate)
	}
	if _, err := strconv.ParseUint(fields[5], 10, 16); err != nil {
		return fmt.Errorf("%.100q has no valid port", candidate)
	}
	if !slices.Contains(f.Candidates, candidate) {
		f.Candidates = append(f.Candidates, candidate)
	}
	if len(f.Candidates) > MaxCandidates {
		return ErrTooManyCandidates
	}
	return nil
}

// String returns the fragment as the body of a PATCH or of its response.
func (f Fragment) String() string {
	// Some peers look for the credentials at the session level, and others in the section.
	credentials := slices.Concat(ifSet(KeyUfrag, "", f.Ufrag), ifSet(KeyPassword, "", f.Password))
	media := &sdp.MediaDescription{
		MediaName: sdp.MediaName{
			Media: cmp.Or(f.Kind, "audio"), Port: sdp.RangedPort{Value: 9},
			Protos: []string{"UDP", "TLS", "RTP", "SAVPF"}, Formats: []string{"0"},
		},
		Attributes: slices.Concat(ifSet(sdp.AttrKeyMID, "", f.Mid), credentials),
	}
	for _, candidate := range f.Candidates {
		media.WithValueAttribute(sdp.AttrKeyCandidate, strings.TrimPrefix(candidate, candidatePrefix))
	}
	if f.Complete {
		media.WithPropertyAttribute(sdp.AttrKeyEndOfCandidates)
	}
	var whole sdp.SessionDescription
	_ = whole.UnmarshalString(header) // it is a constant
	whole.Attributes = slices.Concat(credentials, ifSet(sdp.AttrKeyGroup, "BUNDLE ", f.Mid))
	text, _ := whole.WithMedia(media).Marshal() // it never fails
	return strings.TrimPrefix(string(text), header)
}

func ifSet(key, prefix, value string) []sdp.Attribute {
	if value == "" {
		return nil
	}
	return []sdp.Attribute{sdp.NewAttribute(key, prefix+value)}
}
