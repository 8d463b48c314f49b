package whip_test

import (
	"cmp"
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

const offer = "v=0\r\no=- 1 1 IN IP4 0.0.0.0\r\ns=-\r\nt=0 0\r\n" +
	"m=video 9 UDP/TLS/RTP/SAVPF 96 97\r\na=rtpmap:96 VP8/90000\r\na=rtpmap:97 rtx/90000\r\n" +
	"m=audio 9 UDP/TLS/RTP/SAVPF 111\r\na=rtpmap:111 opus/48000/2\r\n"

const post = "POST https://a.test/whip"

type routes map[string]http.HandlerFunc

// mock stands for every host, with no network.
type mock struct {
	routes routes
	// url is https://a.test/whip, with the token T, unless it is set.
	url      string
	trusted  bool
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
	route := r.Method + " " + r.URL.Scheme + "://" + r.URL.Host + r.URL.Path
	request := fmt.Sprintf("%s %s %.3s", route, r.Header.Get("Authorization"), body)
	m.requests = append(m.requests, strings.Join(strings.Fields(request), " "))
	if m.routes[route] == nil {
		return calltest.Transport{Handler: http.NotFoundHandler()}.RoundTrip(r)
	}
	return calltest.Transport{Handler: m.routes[route]}.RoundTrip(r)
}

func (m *mock) post(t *testing.T) (*whip.Session, error) {
	url, err := whip.ParseURL(cmp.Or(m.url, "https://a.test/whip"))
	if err != nil {
		return nil, err
	}
	endpoint := whip.Endpoint{URL: url, LocationTrusted: m.trusted, Wait: 10 * time.Second, Transport: m}
	if m.url == "" {
		endpoint.Token = "T"
	}
	return endpoint.Post(t.Context(), offer, slog.New(slog.DiscardHandler))
}

func (m *mock) open(t *testing.T) *whip.Session {
	t.Helper()
	session, err := m.post(t)
	if err != nil {
		t.Fatal(err)
	}
	return session
}

func (m *mock) wantRequests(t *testing.T, want ...string) {
	t.Helper()
	if !slices.Equal(m.requests[1:], want) {
		t.Errorf("after the offer came %q, want %q", m.requests[1:], want)
	}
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

func wantError(t *testing.T, err error, suffix string) {
	t.Helper()
	if err == nil || !strings.HasSuffix(err.Error(), suffix) {
		t.Errorf("got %v, want an error that ends with %q", err, suffix)
	}
}

func TestASessionHasTheAnswerAndTheICEServers(t *testing.T) {
	m := &mock{routes: routes{post: reply(201, "answer", "Link", `<stun:s.test>; rel="ice-server"`)}}
	session := m.open(t)
	if session.Answer != "answer" {
		t.Errorf("the answer is %q", session.Answer)
	}
	if len(session.ICEServers) != 1 {
		t.Errorf("the ICE servers are %v", session.ICEServers)
	}
}

func TestRedirectsAreFollowedAndTheTokenStaysWithItsHosts(t *testing.T) {
	const token, none = " Bearer T", ""
	for _, c := range []struct {
		trusted                          bool
		redirect, location, session      string
		tokenToRedirect, tokenToLocation string
	}{
		{false, "https://a.test/live/whip", "s/1", "https://a.test/live/s/1", token, token},
		{false, "https://media.a.test/whip", "/s/1", "https://media.a.test/s/1", token, token},
		{false, "https://a.test/2", "https://A.test:443/s/1", "", token, token},
		{false, "https://a.test/2", "https://edge.a.test/s/1", "", token, token},
		{false, "https://a.test/2", "https://nota.test/s/1", "", token, none},
		{false, "https://b.test/whip", "https://b.test/s/1", "", none, none},
		{false, "https://a.test/2", "https://b.test/s/1", "", token, none},
		{false, "https://a.test/2", "http://a.test/s/1", "", token, none},
		{true, "https://b.test/whip", "https://c.test/s/1", "", token, token},
		{true, "https://a.test/2", "http://a.test/s/1", "", token, none},
	} {
		m := &mock{trusted: c.trusted, routes: routes{
			post:                 reply(307, "", "Location", c.redirect),
			"POST " + c.redirect: reply(201, "answer", "Location", c.location),
		}}
		if err := m.open(t).Delete(t.Context()); err != nil {
			t.Error(err)
		}
		m.wantRequests(t,
			"POST "+c.redirect+c.tokenToRedirect+" v=0",
			"DELETE "+cmp.Or(c.session, c.location)+c.tokenToLocation)
	}
}

func TestAURLsPasswordGoesWhereATokenWould(t *testing.T) {
	for location, want := range map[string]string{
		"/s":               "DELETE https://a.test/s Basic dTpw",
		"https://a.test/s": "DELETE https://a.test/s Basic dTpw",
		"https://b.test/s": "DELETE https://b.test/s",
	} {
		m := &mock{url: "https://u:p@a.test/whip", routes: routes{post: reply(201, "answer", "Location", location)}}
		if err := m.open(t).Delete(t.Context()); err != nil {
			t.Error(err)
		}
		m.wantRequests(t, want)
	}
}

func TestAFailedDeleteSaysWhyItHadNoToken(t *testing.T) {
	for location, want := range map[string]string{
		"https://a.test/s": "401 Unauthorized",
		"https://b.test/s": "(the token was not sent to b.test, which is another host; --location-trusted allows that)",
		"http://a.test/s":  "(the token was not sent, since the session's URL is not HTTPS)",
	} {
		m := &mock{routes: routes{post: reply(201, "answer", "Location", location), "DELETE " + location: reply(401, "")}}
		wantError(t, m.open(t).Delete(t.Context()), want)
	}
}

func TestRefusalsSayWhatToDoAndAreNotRetried(t *testing.T) {
	for want, response := range map[string]http.HandlerFunc{
		"401 Unauthorized: no [2Jway (pass the server's token with --token)": reply(401, "no\r\n\x1b[2Jway"),

		`"https://a.test/new"; call that URL instead`:         reply(302, "", "Location", "/new"),
		`"http://a.test/plain"; call that URL instead`:        reply(307, "", "Location", "http://a.test/plain"),
		`"https://a.test/whip"; call that URL instead`:        reply(308, "", "Location", "/whip"),
		"another host; --location-trusted allows that)":       reply(307, "", "Location", "https://b.test/whip"),
		"503 Service Unavailable":                             reply(503, "<html>", "Retry-After", "3600"),
		"over 256 kB":                                         reply(201, strings.Repeat("x", 1<<20)),
		"400 Bad Request: no codec (the offer had VP8, Opus)": reply(400, "no codec"),
		"405 Method Not Allowed (the offer had VP8, Opus)":    reply(405, ""),
		"406 Not Acceptable: no (the offer had VP8, Opus)":    reply(406, "no", "Location", "/s"),
		"gave no Location to which to send the answer":        reply(406, offer),
	} {
		synctest.Test(t, func(t *testing.T) {
			began := time.Now()
			m := &mock{routes: routes{post: response, "POST https://b.test/whip": reply(401, "")}}
			_, err := m.post(t)
			wantError(t, err, want)
			if time.Since(began) > 0 {
				t.Errorf("%v was retried for %v", err, time.Since(began))
			}
		})
	}
}

func TestNoErrorShowsAPassword(t *testing.T) {
	for name, m := range map[string]*mock{
		"no scheme":    {url: "u:hunter2@a.test/whip"},
		"malformed":    {url: "https://u:hunter2/x@a.test:port/whip"},
		"unreachable":  {down: errors.New("down"), until: time.Now().Add(time.Hour)},
		"echoed":       {routes: routes{post: reply(401, "hunter2 is wrong")}},
		"redirected":   {routes: routes{post: reply(302, "", "Location", "/new?token=hunter2")}},
		"bad Location": {routes: routes{post: reply(307, "", "Location", "https://u:hunter2@a.test:port/")}},
	} {
		m.url = cmp.Or(m.url, "https://u:hunter2@a.test/whip?pass=hunter2")
		if _, err := m.post(t); err == nil || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestItWaitsForAServerOrAStreamButNotForEver(t *testing.T) {
	for name, c := range map[string]struct {
		down   error
		status int
	}{
		"connection refused": {down: &net.OpError{Op: "dial", Err: syscall.ECONNREFUSED}},
		"connection dropped": {down: io.EOF},
		"404 Not Found":      {status: 404},
		"409 Conflict":       {status: 409},
	} {
		for _, starting := range []time.Duration{4 * time.Second, time.Minute} {
			synctest.Test(t, func(t *testing.T) {
				began := time.Now()
				m := &mock{routes: routes{post: func(w http.ResponseWriter, _ *http.Request) {
					if time.Since(began) < starting {
						w.WriteHeader(c.status)
					}
				}}}
				if c.down != nil {
					m.down, m.until = c.down, began.Add(starting)
				}
				_, err := m.post(t)
				if (err != nil) != (starting == time.Minute) {
					t.Errorf("%s for %v gave %v", name, starting, err)
				}
				if took := time.Since(began); took != min(starting, 10*time.Second) {
					t.Errorf("%s for %v took %v", name, starting, took)
				}
			})
		}
	}
}

func TestItObeysRetryAfter(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		began := time.Now()
		replies := []http.HandlerFunc{
			reply(503, "", "Retry-After", "2"),
			reply(429, "", "Retry-After", began.Add(5*time.Second).UTC().Format(http.TimeFormat)),
			reply(409, "", "Retry-After", "3"),
			reply(201, "answer"),
		}
		m := &mock{}
		m.routes = routes{post: func(w http.ResponseWriter, r *http.Request) { replies[len(m.requests)-1](w, r) }}
		m.open(t)
		if took := time.Since(began); took != 8*time.Second {
			t.Errorf("it took %v", took)
		}
	})
}

func TestACounterOfferIsAnsweredAtItsLocation(t *testing.T) {
	const expiring = `application/sdp; valid-until="Wed, 09 Oct 2024 10:00:00 GMT"`
	m := &mock{routes: routes{
		post:                     reply(406, offer, "Location", "/s", "Content-Type", expiring),
		"PATCH https://a.test/s": reply(204, "", "ETag", `"1"`),
	}}
	session := m.open(t)
	if session.CounterOffer != offer {
		t.Errorf("the counter-offer is %q", session.CounterOffer)
	}
	if err := session.SendAnswer(t.Context(), "yes"); err != nil {
		t.Error(err)
	}
	m.wantRequests(t, "PATCH https://a.test/s Bearer T yes")
	if session.Restarts() != whip.RestartsSupported {
		t.Error("the tag that came with the PATCH's response was not kept")
	}

	m.routes["PATCH https://a.test/s"] = reply(400, "too late")
	wantError(t, session.SendAnswer(t.Context(), "yes"), "400 Bad Request: too late")
}

func TestTheTagTellsOfRestarts(t *testing.T) {
	for tag, want := range map[string]whip.Restarts{
		`"abc"`: whip.RestartsSupported,
		"*":     whip.RestartsUnknown,
		`"*"`:   whip.RestartsUnknown,
		"":      whip.RestartsUnsupported,
	} {
		m := &mock{routes: routes{post: reply(201, "answer", "Location", "/s", "ETag", tag)}}
		if got := m.open(t).Restarts(); got != want {
			t.Errorf("the tag %q gave %v, want %v", tag, got, want)
		}
	}
}

func TestARestartThatIsTakenForATrickleIsUnsupported(t *testing.T) {
	m := &mock{routes: routes{post: reply(201, "answer", "Location", "/s"), "PATCH https://a.test/s": reply(204, "")}}
	if _, err := m.open(t).Restart(t.Context(), sdpfrag.Fragment{}); !errors.Is(err, whip.ErrUnsupported) {
		t.Errorf("got %v", err)
	}
}
