package whip

import (
	"fmt"
	"net/url"
	"strings"
)

// credentials names what the endpoint is called with, if anything.
func (e Endpoint) credentials() string {
	switch {
	case e.Token != "":
		return "token"
	case e.URL.User != nil:
		return "password"
	}
	return ""
}

// follow returns the endpoint at a response's Location. If the credentials stay behind, withheld says why.
func (e Endpoint) follow(response reply) (next Endpoint, withheld string) {
	next = e
	next.URL = response.location
	at := response.location
	if at == nil || e.credentials() == "" {
		return next, ""
	}
	switch {
	case leavesTLS(response.from, at):
		withheld = fmt.Sprintf("the %s was not sent, since the session's URL is not HTTPS", e.credentials())
	case !e.LocationTrusted && !within(at, e.URL) && (!response.authorized || !within(at, response.from)):
		withheld = e.explainOtherHost(at)
	}
	if withheld != "" {
		next.Token = ""
	} else if at.User == nil {
		at.User = e.URL.User
	}
	return next, withheld
}

func (e Endpoint) explainOtherHost(at *url.URL) string {
	return fmt.Sprintf("the %s was not sent to %s, which is another host; --location-trusted allows that",
		e.credentials(), at.Hostname())
}

// within reports whether next is on known's host or a subdomain of it, which is net/http's rule for a redirect.
func within(next, known *url.URL) bool {
	return strings.HasSuffix("."+strings.ToLower(next.Hostname()), "."+strings.ToLower(known.Hostname()))
}

func leavesTLS(from, to *url.URL) bool { return from.Scheme == "https" && to.Scheme != "https" }
