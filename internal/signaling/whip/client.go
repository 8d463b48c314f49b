// Package whip is the client side of WHIP (RFC 9725) and WHEP (draft-ietf-wish-whep).
package whip

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/redact"
	"github.com/vtpeer/vtpeer/internal/transport/iceserver"
)

const (
	// ContentType is that of offers and answers.
	ContentType = "application/sdp"
	// MaxDescription is the size limit of an offer or answer. A browser's is about 10 kB.
	MaxDescription = 256 << 10
	// UserAgent names this client to servers.
	UserAgent = "vtpeer"

	answerTimeout = 15 * time.Second
)

// ParseURL checks the address of an endpoint.
func ParseURL(text string) (*url.URL, error) {
	endpoint, err := url.Parse(text)
	if err != nil || endpoint.Scheme != "http" && endpoint.Scheme != "https" || endpoint.Host == "" {
		return nil, fmt.Errorf("%q is not a URL such as http://127.0.0.1:8080/whip", redact.URL(text))
	}
	return endpoint, nil
}

// Endpoint is where offers go. Only its URL is needed.
type Endpoint struct {
	// URL may hold a user and a password, which are then guarded as the token is.
	URL   *url.URL
	Token string
	// LocationTrusted lets the token follow a Location to another host, though never out of HTTPS.
	LocationTrusted bool
	// Wait is how long to keep trying a server that is not up yet, is busy, or does not have the stream yet.
	Wait time.Duration
	// TLS replaces the system's trust.
	TLS *tls.Config
	// Transport replaces the system's network.
	Transport http.RoundTripper
}

// String returns the URL without its secrets.
func (e Endpoint) String() string { return show(e.URL) }

func show(address *url.URL) string { return redact.URL(address.Redacted()) }

// Post sends an offer. The session that it returns has an answer, or else a counter-offer.
func (e Endpoint) Post(ctx context.Context, offer string, log *slog.Logger) (*Session, error) {
	deadline := time.Now().Add(e.Wait)
	for first := true; ; first = false {
		response, err := e.post(ctx, offer)
		if err == nil {
			return e.open(response)
		}
		pause, temporary := retryAfter(response, err)
		if !temporary || time.Until(deadline) < pause {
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

func withAnswerTimeout(ctx context.Context) (context.Context, context.CancelFunc) {
	return context.WithTimeoutCause(ctx, answerTimeout, fmt.Errorf("no answer within %v", answerTimeout))
}

func (e Endpoint) post(ctx context.Context, offer string) (reply, error) {
	ctx, cancel := withAnswerTimeout(ctx)
	defer cancel()
	response, err := e.send(ctx, http.MethodPost, http.Header{"Content-Type": {ContentType}}, offer)
	if _, untrusted := errors.AsType[*tls.CertificateVerificationError](err); untrusted {
		err = fmt.Errorf("%w (name its certificate or fingerprint with --trust)", err)
	}
	if err != nil {
		return reply{}, fmt.Errorf("cannot reach %s: %w", e, err)
	}
	if !response.succeeded() && !response.isCounterOffer() {
		return response, fmt.Errorf("%s refused the call with %s%s", e, response, e.advise(response, offer))
	}
	return response, nil
}

// isCounterOffer goes by the body, since WHIP servers give a plain refusal the same status.
func (r reply) isCounterOffer() bool {
	return r.status == http.StatusNotAcceptable && strings.HasPrefix(strings.TrimLeft(r.body, "\uFEFF \r\n"), "v=0")
}

func (e Endpoint) open(response reply) (*Session, error) {
	session := &Session{ICEServers: iceserver.FromLinks(response.header.Values("Link")), tag: response.header.Get("ETag")}
	session.resource, session.withheld = e.follow(response)
	switch {
	case len(response.body) > MaxDescription:
		return nil, fmt.Errorf("the answer from %s is over %d kB", e, MaxDescription>>10)
	case !response.isCounterOffer():
		session.Answer = response.body
	case response.location == nil:
		return nil, fmt.Errorf("%s made a counter-offer, but gave no Location to which to send the answer", e)
	default:
		session.CounterOffer = response.body
	}
	return session, nil
}
