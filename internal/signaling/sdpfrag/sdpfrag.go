// Package sdpfrag reads and writes the SDP fragments (RFC 8840) that carry
// trickled candidates and ICE restarts, for a session with one BUNDLE group.
package sdpfrag

import (
	"cmp"
	"errors"
	"fmt"
	"strconv"
	"strings"
)

const (
	// ContentType is that of a fragment.
	ContentType = "application/trickle-ice-sdpfrag"
	// MaxCandidates bounds the checks that one ICE session can draw. A browser has a few dozen at most.
	MaxCandidates = 256

	maxCredential = 256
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

// Parse reads a fragment, or the ICE details of a whole description.
func Parse(text string) (Fragment, error) {
	p := parser{sections: make([]Fragment, 1), seen: map[string]bool{}}
	text = strings.TrimSpace(strings.TrimPrefix(text, "\uFEFF"))
	if text == "" {
		return Fragment{}, errors.New("it is empty")
	}
	for line := range strings.Lines(text) {
		if err := p.read(strings.TrimSpace(line)); err != nil {
			return Fragment{}, err
		}
	}
	return p.result(), nil
}

type parser struct {
	// sections begin with the session level.
	sections   []Fragment
	tag        string
	candidates []string
	seen       map[string]bool
	complete   bool
}

func (p *parser) read(line string) (err error) {
	if line == "" {
		return nil
	}
	if len(line) < 2 || line[1] != '=' {
		return fmt.Errorf("%.40q is not a line of SDP", line)
	}
	if media, ok := strings.CutPrefix(line, "m="); ok {
		p.sections = append(p.sections, Fragment{Kind: firstWord(media)})
	}
	section := &p.sections[len(p.sections)-1]
	switch key, value, _ := strings.Cut(line, ":"); key {
	case "a=group":
		if mids, ok := strings.CutPrefix(value, "BUNDLE "); ok {
			p.tag = cmp.Or(p.tag, firstWord(mids))
		}
	case "a=mid":
		section.Mid = firstWord(value)
	case "a=ice-ufrag":
		section.Ufrag, err = value, checkCredential(key, value)
	case "a=ice-pwd":
		section.Password, err = value, checkCredential(key, value)
	case "a=candidate":
		err = p.addCandidate(strings.Fields(value))
	case "a=end-of-candidates":
		p.complete = true
	}
	return err
}

func firstWord(text string) string {
	for word := range strings.FieldsSeq(text) {
		return word
	}
	return ""
}

func checkCredential(key, value string) error {
	if value == "" || len(value) > maxCredential || strings.ContainsFunc(value, func(r rune) bool { return r <= ' ' || r > '~' }) {
		return fmt.Errorf("%s must be 1 to %d visible ASCII characters", key, maxCredential)
	}
	return nil
}

// addCandidate checks only the form. A transport or an address that cannot be used is for ICE to pass over.
func (p *parser) addCandidate(fields []string) error {
	candidate := "candidate:" + strings.Join(fields, " ")
	if len(fields) < 8 || fields[6] != "typ" {
		return fmt.Errorf("%.100q is not an ICE candidate", candidate)
	}
	if _, err := strconv.ParseUint(fields[5], 10, 16); err != nil {
		return fmt.Errorf("%.100q has no valid port", candidate)
	}
	if !p.seen[candidate] {
		p.seen[candidate], p.candidates = true, append(p.candidates, candidate)
	}
	if len(p.candidates) > MaxCandidates {
		return ErrTooManyCandidates
	}
	return nil
}

// result takes the section that the BUNDLE group names first, or else the first.
func (p *parser) result() Fragment {
	session, f := p.sections[0], p.sections[min(1, len(p.sections)-1)]
	for _, section := range p.sections[1:] {
		if p.tag != "" && section.Mid == p.tag {
			f = section
			break
		}
	}
	f.Ufrag, f.Password = cmp.Or(f.Ufrag, session.Ufrag), cmp.Or(f.Password, session.Password)
	f.Candidates, f.Complete = p.candidates, p.complete
	return f
}

// String returns the fragment as the body of a PATCH or of its response.
func (f Fragment) String() string {
	var text strings.Builder
	write := func(prefix, value string) {
		if value != "" {
			text.WriteString(prefix + value + "\r\n")
		}
	}
	// Some peers look for the credentials at the session level, and others in the section.
	credentials := func() {
		write("a=ice-ufrag:", f.Ufrag)
		write("a=ice-pwd:", f.Password)
	}
	credentials()
	write("a=group:BUNDLE ", f.Mid)
	write("m=", cmp.Or(f.Kind, "audio")+" 9 UDP/TLS/RTP/SAVPF 0")
	write("a=mid:", f.Mid)
	credentials()
	for _, candidate := range f.Candidates {
		write("a=", candidate)
	}
	if f.Complete {
		write("a=", "end-of-candidates")
	}
	return text.String()
}

// Restart returns a whole description with these credentials in place of its own, and no candidates.
func (c Credentials) Restart(description string) string {
	var text strings.Builder
	for line := range strings.Lines(description) {
		switch key, _, _ := strings.Cut(strings.TrimSpace(line), ":"); key {
		case "a=ice-ufrag":
			text.WriteString(key + ":" + c.Ufrag + "\r\n")
		case "a=ice-pwd":
			text.WriteString(key + ":" + c.Password + "\r\n")
		case "a=candidate", "a=end-of-candidates":
		default:
			text.WriteString(line)
		}
	}
	return text.String()
}
