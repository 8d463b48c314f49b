// Package iceserver describes STUN and TURN servers, as flags and WHIP's Link headers name them.
package iceserver

import (
	"errors"
	"fmt"
	"net"
	"strconv"
	"strings"

	"github.com/pion/stun/v4"
)

// Server is a STUN or TURN server. Its JSON is a browser's RTCIceServer.
type Server struct {
	URL        string `json:"urls"`
	Username   string `json:"username,omitempty"`
	Credential string `json:"credential,omitempty"`

	uri stun.URI
}

// Parse reads a URL of RFC 7064 or RFC 7065, such as turns:example.org:443.
func Parse(text string) (Server, error) {
	if strings.Contains(text, "@") {
		return Server{}, errors.New("credentials do not go in the URL")
	}
	if _, after, _ := strings.Cut(text, "]"); after != "" && after[0] != ':' && after[0] != '?' {
		// Pion's parser would recurse for ever.
		return Server{}, errors.New("only a port may follow an IPv6 address")
	}
	// People write turn://host, though the RFCs have no slashes.
	uri, err := stun.ParseURI(strings.Replace(text, "://", ":", 1))
	switch {
	case err != nil:
		return Server{}, err
	case uri.Port < 1 || uri.Port > 65535:
		return Server{}, fmt.Errorf("there is no port %d", uri.Port)
	case strings.ContainsFunc(uri.Host, cannotBeInHost):
		return Server{}, fmt.Errorf("%.100q is not a host", uri.Host)
	case uri.Scheme == stun.SchemeTypeSTUNS:
		return Server{}, errors.New("STUN over TLS cannot learn the address of a UDP socket; " +
			"where UDP is shut, use TURN over TCP or TLS")
	case uri.Scheme == stun.SchemeTypeTURNS && uri.Proto == stun.ProtoTypeUDP:
		return Server{}, errors.New("TURN over DTLS is not supported; use UDP, TCP or TLS")
	}
	return Server{URL: uri.String(), uri: *uri}, nil
}

func cannotBeInHost(r rune) bool { return r <= ' ' || r > '~' || strings.ContainsRune(`<>"/[]`, r) }

// Address returns the server's host and port.
func (s Server) Address() string { return net.JoinHostPort(s.uri.Host, strconv.Itoa(s.uri.Port)) }

// IsTURN reports whether the server relays, and so needs credentials.
func (s Server) IsTURN() bool { return s.uri.Scheme == stun.SchemeTypeTURN || s.OverTLS() }

// OverTCP reports whether the server is reached by TCP, with or without TLS.
func (s Server) OverTCP() bool { return s.uri.Proto == stun.ProtoTypeTCP }

// OverTLS reports whether the server is reached by TLS.
func (s Server) OverTLS() bool { return s.uri.Scheme == stun.SchemeTypeTURNS }
