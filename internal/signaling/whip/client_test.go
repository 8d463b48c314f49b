package whip_test

import (
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"slices"
	"strings"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/vtpeer/vtpeer/internal/signaling/sdpfrag"
	"github.com/vtpeer/vtpeer/internal/signaling/whip"
	"github.com/vtpeer/vtpeer/internal/testutil/calltest"
)

// mock stands for every host, with no network.
type mock struct {
	routes   map[string]http.HandlerFunc
	requests []string
	// down is the error to give until a time.
	down  error
	until time.Time
}

func (m *mock) RoundTrip(r *http.Request) (*http.Response, error) {
	if time.Now().Before(m.until) {
		return nil, m.down
	}
	body, _ := io.ReadAll(r.Body)
	route := r.Method + " " + r.URL.String()
	m.requests = append(m.requests, strings.Join(strings.Fields(fmt.Sprintf("%s %s %.5s", route, r.Header.Get("Authorization"), body)), " "))
	if m.routes[route] == nil {
		return calltest.Transport{Handler: http.NotFoundHandler()}.RoundTrip(r)
	}
	return calltest.Transport{Handler: m.routes[route]}.RoundTrip(r)
}

func (m *mock) post(t *testing.T) (*whip.Session, error) {
	url, _ := whip.ParseURL("https://a.test/whip")
	return whip.Endpoint{URL: url, Token: "T", Wait: 10 * time.Second, Transport: m}.Post(t.Context(), "offer", slog.New(slog.DiscardHandler))
}

// reply gives a status, a body, and headers as names and values.
func reply(status int, body string, headers ...string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		for pair := range slices.Chunk(headers, 2) {
			w.Header().Add(pair[0], pair[1])
		}
		w.WriteHeader(status)
		_, _ = io.WriteString(w, body)
	}
}

func TestRedirectsAreFollowedAndTheTokenStaysWithItsHosts(t *testing.T) {
	for _, c := range []struct{ redirect, location, post, del string }{
		{"https://a.test/live/whip", "s/1", "Bearer T offer", "https://a.test/live/s/1 Bearer T"},
		{"https://media.a.test/whip", "/s/1", "Bearer T offer", "https://media.a.test/s/1 Bearer T"},
		{"https://a.test/2", "https://A.test:443/s/1", "Bearer T offer", "https://A.test:443/s/1 Bearer T"},
		{"https://a.test/2", "https://edge.a.test/s/1", "Bearer T offer", "https://edge.a.test/s/1 Bearer T"},
		{"https://a.test/2", "https://nota.test/s/1", "Bearer T offer", "https://nota.test/s/1"},
		{"https://b.test/whip", "/s/1", "offer", "https://b.test/s/1"},
		{"https://a.test/2", "https://b.test/s/1", "Bearer T offer", "https://b.test/s/1"},
		{"https://a.test/2", "http://a.test/s/1", "Bearer T offer", "http://a.test/s/1"},
	} {
		m := &mock{routes: map[string]http.HandlerFunc{
			"POST https://a.test/whip": reply(307, "", "Location", c.redirect),
			"POST " + c.redirect:       reply(201, "answer", "Location", c.location, "Link", `<stun:s.test>; rel="ice-server"`),
		}}
		session, err := m.post(t)
		if err != nil || session.Answer != "answer" || len(session.ICEServers) != 1 || session.Delete(t.Context()) != nil {
			t.Fatal(session, err)
		}
		if want := []string{"POST " + c.redirect + " " + c.post, "DELETE " + c.del}; !slices.Equal(m.requests[1:], want) {
			t.Errorf("got %q, want %q", m.requests[1:], want)
		}
	}
}

func TestRefusalsSayWhatToDoAndAreNotRetried(t *testing.T) {
	for want, response := range map[string]http.HandlerFunc{
		"401 Unauthorized: no [2Jway (pass the server's token": reply(401, "no\r\n\x1b[2Jway"),
		`redirects to "https://a.test/new"`:                    reply(302, "", "Location", "/new"),
		`redirects to "http://a.test/plain"`:                   reply(307, "", "Location", "http://a.test/plain"),
		`redirects to "https://a.test/whip"`:                   reply(308, "", "Location", "/whip"),
		`call "https://b.test/whip" instead`:                   reply(307, "", "Location", "https://b.test/whip"),
		"503 Service Unavailable":                              reply(503, "<html>", "Retry-After", "3600"),
		"over 256 kB":                                          reply(201, strings.Repeat("x", 1<<20)),
	} {
		synctest.Test(t, func(t *testing.T) {
			began := time.Now()
			m := &mock{routes: map[string]http.HandlerFunc{"POST https://a.test/whip": response, "POST https://b.test/whip": reply(401, "")}}
			if _, err := m.post(t); err == nil || !strings.Contains(err.Error(), want) || time.Since(began) > 0 {
				t.Errorf("got %v after %v, want %q", err, time.Since(began), want)
			}
		})
	}
}

func TestItWaitsForAServerThatIsStartingButNotForEver(t *testing.T) {
	for _, down := range []error{&net.OpError{Op: "dial", Err: syscall.ECONNREFUSED}, io.EOF} {
		for _, starting := range []time.Duration{4 * time.Second, time.Minute} {
			synctest.Test(t, func(t *testing.T) {
				began := time.Now()
				m := &mock{down: down, until: began.Add(starting), routes: map[string]http.HandlerFunc{"POST https://a.test/whip": reply(201, "answer")}}
				_, err := m.post(t)
				if errors.Is(err, down) != (starting == time.Minute) || time.Since(began) != min(starting, 10*time.Second) {
					t.Errorf("a server that takes %v gave %v after %v", starting, err, time.Since(began))
				}
			})
		}
	}
}

func TestItObeysRetryAfter(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		began := time.Now()
		replies := []http.HandlerFunc{
			reply(503, "", "Retry-After", "2"), reply(429, "", "Retry-After", began.Add(5*time.Second).UTC().Format(http.TimeFormat)), reply(201, "answer"),
		}
		m := &mock{}
		m.routes = map[string]http.HandlerFunc{"POST https://a.test/whip": func(w http.ResponseWriter, r *http.Request) { replies[len(m.requests)-1](w, r) }}
		if _, err := m.post(t); err != nil || time.Since(began) != 5*time.Second {
			t.Errorf("%v after %v", err, time.Since(began))
		}
	})
}

func TestOnlyAServerThatTagsItsSessionAndAnswersWithCredentialsRestarts(t *testing.T) {
	for tag, want := range map[string]bool{`"abc"`: true, "*": false, "": false} {
		m := &mock{routes: map[string]http.HandlerFunc{
			"POST https://a.test/whip": reply(201, "answer", "Location", "/s", "ETag", tag), "PATCH https://a.test/s": reply(204, ""),
		}}
		session, err := m.post(t)
		if err != nil || session.MayRestart() != want {
			t.Fatalf("with the tag %q: %+v, %v", tag, session, err)
		}
		if _, err := session.Restart(t.Context(), sdpfrag.Fragment{}); !errors.Is(err, whip.ErrUnsupported) {
			t.Errorf("got %v", err)
		}
	}
}
