// Package whip is the client side of WHIP (RFC 9725).
package whip

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/vtpeer/vtpeer/internal/transport/iceserver"
)

const (
	// ContentType is that of offers and answers.
	ContentType = "application/sdp"
	// MaxDescription is the size limit of an offer or answer. A browser's is about 10 kB.
	MaxDescription = 256 << 10

	answerTimeout = 15 * time.Second
	retryInterval = 250 * time.Millisecond
)

// ParseURL checks the address of an endpoint.
func ParseURL(text string) (*url.URL, error) {
	endpoint, err := url.Parse(text)
	if err != nil || endpoint.Scheme != "http" && endpoint.Scheme != "https" || endpoint.Host == "" {
		return nil, fmt.Errorf("%q is not a URL such as http://127.0.0.1:8080/whip", text)
	}
	return endpoint, nil
}

// Endpoint is where offers go. Only its URL is needed.
type Endpoint struct {
	URL   *url.URL
	Token string
	// Wait is how long to keep trying a server that is not up yet, or is busy.
	Wait time.Duration
	// TLS replaces the system's trust.
	TLS *tls.Config
	// Transport replaces the system's network.
	Transport http.RoundTripper
}

// Post sends an offer.
func (e Endpoint) Post(ctx context.Context, offer string, log *slog.Logger) (*Session, error) {
	deadline := time.Now().Add(e.Wait)
	for first := true; ; first = false {
		response, err := e.post(ctx, offer)
		if err == nil {
			return e.open(response)
		}
		pause, passing := retryAfter(response, err)
		if !passing || time.Until(deadline) < pause {
			return nil, err
		}
		if first {
			log.Info("waiting for the server", "up_to", e.Wait, "reason", err)
		}
		select {
		case <-time.After(pause):
		case <-ctx.Done():
			return nil, err
		}
	}
}

func (e Endpoint) post(ctx context.Context, offer string) (reply, error) {
	ctx, cancel := context.WithTimeoutCause(ctx, answerTimeout, fmt.Errorf("no answer within %v", answerTimeout))
	defer cancel()
	response, err := e.send(ctx, http.MethodPost, http.Header{"Content-Type": {ContentType}}, offer)
	if _, untrusted := errors.AsType[*tls.CertificateVerificationError](err); untrusted {
		err = fmt.Errorf("%w (name its certificate or fingerprint with --trust)", err)
	}
	if err != nil {
		return reply{}, fmt.Errorf("cannot reach %s: %w", e.URL.Redacted(), err)
	}
	if response.status/100 != 2 {
		return response, fmt.Errorf("%s refused the call with %s%s", e.URL.Redacted(), response, e.advise(response))
	}
	return response, nil
}

func (e Endpoint) advise(refusal reply) string {
	switch refusal.status {
	case http.StatusUnauthorized:
		if e.Token != "" && !refusal.hadToken {
			return fmt.Sprintf(" (the token does not follow a redirect to another host; call %q instead)", refusal.from.Redacted())
		}
		return " (pass the server's token with --token)"
	case http.StatusNotFound, http.StatusMethodNotAllowed:
		return " (a vtpeer server takes calls at /whip)"
	}
	return ""
}

// retryAfter reports whether a failure may pass, and how long to leave it.
func retryAfter(refusal reply, err error) (pause time.Duration, passing bool) {
	switch refusal.status {
	case http.StatusTooManyRequests, http.StatusBadGateway, http.StatusServiceUnavailable, http.StatusGatewayTimeout:
		value := refusal.header.Get("Retry-After")
		if seconds, err := strconv.ParseUint(value, 10, 32); err == nil {
			pause = time.Duration(seconds) * time.Second
		} else if date, err := http.ParseTime(value); err == nil {
			pause = time.Until(date)
		}
		return max(pause, retryInterval), true
	}
	// A container's port proxy accepts, and then drops, connections to a server that is not up.
	failure, _ := errors.AsType[*net.OpError](err)
	return retryInterval, failure != nil && failure.Op == "dial" || errors.Is(err, io.EOF) || errors.Is(err, syscall.ECONNRESET)
}

func (e Endpoint) open(response reply) (*Session, error) {
	if len(response.body) > MaxDescription {
		return nil, fmt.Errorf("the answer from %s is over %d kB", e.URL.Redacted(), MaxDescription>>10)
	}
	session := &Session{
		Answer: response.body, ICEServers: iceserver.FromLinks(response.header.Values("Link")),
		resource: e, tag: response.header.Get("ETag"),
	}
	session.resource.URL = response.location
	// The token goes to no host that has not had it.
	if at := response.location; at != nil && !sameServer(at, e.URL) && (!response.hadToken || !sameServer(at, response.from)) {
		session.resource.Token = ""
	}
	return session, nil
}

// sameServer reports whether next is on known's host or a subdomain of it, as for a redirect, and no less safe to reach.
func sameServer(next, known *url.URL) bool {
	within := strings.HasSuffix("."+strings.ToLower(next.Hostname()), "."+strings.ToLower(known.Hostname()))
	return within && (next.Scheme == known.Scheme || next.Scheme == "https")
}
