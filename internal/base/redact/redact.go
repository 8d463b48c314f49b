// Package redact keeps the passwords in URLs out of messages, logs and reports.
//
// url.URL.Redacted is not enough: a URL that does not parse is the likeliest to
// be shown, and cameras and SRT take their passwords as parameters.
package redact

import (
	"net/url"
	"regexp"
	"strings"
)

// mask stands in for a secret, as it does in url.URL.Redacted.
const mask = "xxxxx"

var (
	// secretParameter captures a name and its value. An SRT stream ID can hold a user and a password.
	secretParameter = regexp.MustCompile(`(?i)((?:pass[a-z]*|pwd|secret|token|key|jwt|streamid)=)([^&]+)`)
	// urlInText ends before any punctuation of the sentence around it. %q may have escaped a quote within it.
	urlInText = regexp.MustCompile(`[A-Za-z][A-Za-z0-9+.-]*://(?:\\"|[^\s"])*[^\s".,:;)'\\]`)
	// quotedURL may hold spaces.
	quotedURL = regexp.MustCompile(`"[A-Za-z][A-Za-z0-9+.-]*://(?:\\.|[^"\\\n])*"`)
)

// URL masks the secrets of something that was given as a URL, even if it is malformed or has no scheme.
func URL(address string) string {
	if from, to := findPassword(address); from < to {
		address = address[:from] + mask + address[to:]
	}
	return secretParameter.ReplaceAllString(address, "${1}"+mask)
}

// Text masks the secrets of each URL in a message.
func Text(message string) string {
	if !strings.Contains(message, "://") {
		return message
	}
	message = quotedURL.ReplaceAllStringFunc(message, func(quoted string) string {
		return `"` + URL(quoted[1:len(quoted)-1]) + `"`
	})
	return urlInText.ReplaceAllStringFunc(message, URL)
}

// Secrets is Text for a message about a known URL, whose secrets it may quote apart from the rest.
func Secrets(message, address string) string {
	// A shorter one would be found within ordinary words and numbers.
	const shortest = 4

	message = Text(strings.ReplaceAll(message, address, URL(address)))
	from, to := findPassword(address)
	secrets := []string{address[from:to]}
	for _, match := range secretParameter.FindAllStringSubmatch(address, -1) {
		secrets = append(secrets, match[2])
	}
	for _, secret := range secrets {
		decoded, _ := url.PathUnescape(secret) // empty if it is not escaped properly
		for _, form := range []string{secret, decoded} {
			if len(form) >= shortest {
				message = strings.ReplaceAll(message, form, mask)
			}
		}
	}
	return message
}

// Error returns err with Text applied to its message. errors.Is and errors.As see through it.
func Error(err error) error {
	if err == nil {
		return nil
	}
	return redacted{err}
}

type redacted struct{ cause error }

func (r redacted) Error() string { return Text(r.cause.Error()) }
func (r redacted) Unwrap() error { return r.cause }

// findPassword returns the span from the colon after the user to the last @.
// People paste passwords unescaped, so it may hold any character.
func findPassword(address string) (from, to int) {
	if scheme, _, found := strings.Cut(address, "://"); found && !strings.ContainsAny(scheme, ":@") {
		from = len(scheme) + len("://")
	}
	rest := address[from:]
	if _, err := url.Parse(address); err == nil && from > 0 {
		// In a sound URL, an @ in the query or at the start of a path segment ends no password.
		rest, _, _ = strings.Cut(rest, "?")
		rest, _, _ = strings.Cut(rest, "/@")
	}
	colon, at := strings.Index(rest, ":"), strings.LastIndex(rest, "@")
	if colon < 0 || at < colon || strings.HasPrefix(rest, "[") {
		return 0, 0
	}
	return from + colon + 1, from + at
}
