package server_test

import (
	"cmp"
	"io"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"testing"

	"go.uber.org/goleak"

	"github.com/vtpeer/vtpeer/internal/call"
	"github.com/vtpeer/vtpeer/internal/signaling/server"
	"github.com/vtpeer/vtpeer/internal/testutil/calltest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

type site struct {
	*testing.T
	handler *server.Server
	url     string
	client  *http.Client
	token   string
	caller  call.Config
	calls   chan *call.Call
}

func newSite(t *testing.T, token string) *site {
	s := &site{T: t, token: token, caller: light(), calls: make(chan *call.Call, 100)}
	onCall := func(c *call.Call) { s.calls <- c }
	s.handler = server.New(server.Config{Call: light(), Token: token, Loopback: true, OnCall: onCall})
	web := httptest.NewServer(s.handler)
	s.url, s.client = web.URL, web.Client()
	t.Cleanup(s.handler.Close)
	t.Cleanup(web.Close)
	return s
}

func light() call.Config {
	config := calltest.Config()
	config.Video = []string{call.Filler}
	return config
}

// want makes a request, and checks its status and a part of its body. Headers come as names and values.
func (s *site) want(status int, text, method, path, body string, headers ...string) (http.Header, string) {
	s.Helper()
	request, _ := http.NewRequest(method, s.url+path, strings.NewReader(body))
	request.Header.Set("Content-Type", "application/sdp")
	request.Header.Set("Authorization", "Bearer "+s.token)
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	request.Host = cmp.Or(request.Header.Get("Host"), request.Host)
	response, err := s.client.Do(request)
	if err != nil {
		s.Fatal(err)
	}
	defer response.Body.Close()
	reply, _ := io.ReadAll(response.Body)
	if response.StatusCode != status || !strings.Contains(string(reply), text) {
		s.Fatalf("%s %s gave %d %.200q, want %d %q", method, path, response.StatusCode, reply, status, text)
	}
	return response.Header, string(reply)
}

func (s *site) wantHeader(headers http.Header, name, want string) {
	s.Helper()
	if got := headers.Get(name); got != want {
		s.Errorf("%s is %q, want %q", name, got, want)
	}
}

func (s *site) offer() (*call.Call, string) {
	caller, offer, err := call.Offer(s.Context(), s.caller)
	if err != nil {
		s.Fatal(err)
	}
	s.Cleanup(func() { caller.Close() })
	return caller, offer
}

func (s *site) dial(path string) (caller *call.Call, location string) {
	caller, offer := s.offer()
	headers, answer := s.want(201, "v=0", "POST", path, offer)
	if err := caller.Accept(answer); err != nil {
		s.Fatal(err)
	}
	s.wantHeader(headers, "Content-Type", "application/sdp")
	s.waitForFrames(caller)
	return caller, headers.Get("Location")
}

func (s *site) waitForFrames(c *call.Call) {
	s.Helper()
	calltest.WaitForMedia(s, c)
}

func TestASessionFromPostToDelete(t *testing.T) {
	for _, path := range []string{"/whip", "/whep"} {
		s := newSite(t, "")
		caller, location := s.dial(path)
		s.waitForFrames(<-s.calls)
		s.want(200, `"queue_delay_ms"`, "GET", location+"/timeline?after=0", "")
		s.want(409, "--link", "PUT", location+"/choke", "500k")
		s.want(400, "such as 500k", "PUT", location+"/choke", "slow")
		s.want(405, "", "PUT", location, "")
		s.want(200, "", "DELETE", location, "")
		s.want(404, "no such call", "DELETE", location, "")
		<-caller.Done()
	}
}

func TestBadOffersAreNamedAndEndNoOtherCall(t *testing.T) {
	s := newSite(t, "")
	caller, _ := s.dial("/whip")
	_, offer := s.offer()
	h263 := regexp.MustCompile(`\w+/90000`).ReplaceAllString(offer, "H263/90000")
	noG711 := regexp.MustCompile(`(SAVPF 111).*\r`).ReplaceAllString(offer, "$1\r")
	for want, bad := range map[string]string{
		"must begin with v=0": "hello",
		"syntax error":        "v=0\r\nnonsense\r\n",
		"no audio or video":   strings.SplitN(offer, "m=", 2)[0],
		"no common video codec: vtpeer needs VP8/90000": h263,
		`and the peer has "H263`:                        h263,
		"no common audio codec":                         strings.ReplaceAll(noG711, "opus/", "speex/"),
		"opus/16000":                                    strings.ReplaceAll(noG711, "opus/48000", "opus/16000"),
		"BUNDLE":                                        strings.ReplaceAll(offer, "a=group", "a=x"),
		"ice-ufrag":                                     strings.ReplaceAll(offer, "a=ice-ufrag", "a=x"),
		"fingerprint":                                   strings.ReplaceAll(offer, "a=fingerprint", "a=x"),
		"the limit is 16":                               offer + strings.Repeat("m=video 9 UDP/TLS/RTP/SAVPF 96\r\n", 20),
	} {
		s.want(400, want, "POST", "/whip", bad)
	}
	s.want(413, "256 kB", "POST", "/whip", offer+strings.Repeat("a=x\r\n", 100_000))
	s.want(415, "application/sdp", "POST", "/whip", offer, "Content-Type", "text/plain")
	s.want(201, "v=0", "POST", "/whip", "\uFEFF"+strings.ReplaceAll(strings.TrimSpace(offer), "\r\n", "\n"))
	s.waitForFrames(caller)
}

func TestTheTokenGuardsEveryRouteOfACall(t *testing.T) {
	s := newSite(t, "sesame")
	_, location := s.dial("/whip")
	for _, route := range [][2]string{
		{"POST", "/whip"},
		{"POST", "/whep"},
		{"GET", "/metrics"},
		{"DELETE", location},
		{"PATCH", location},
		{"PUT", location + "/choke"},
		{"DELETE", location + "/choke"},
		{"GET", location + "/timeline"},
	} {
		for _, authorization := range []string{"", "Bearer wrong", "Basic sesame"} {
			headers, _ := s.want(401, "token", route[0], route[1], "", "Authorization", authorization)
			s.wantHeader(headers, "WWW-Authenticate", "Bearer")
		}
	}
	s.want(200, "<title>vtpeer", "GET", "/", "", "Authorization", "")
	headers, _ := s.want(200, "", "OPTIONS", "/whip", "", "Authorization", "")
	s.wantHeader(headers, "Access-Control-Allow-Origin", "*")
}

func TestAnotherSiteCannotUseALoopbackServer(t *testing.T) {
	s := newSite(t, "")
	s.want(403, "another site", "POST", "/whip", "", "Origin", "https://example.org")
	s.want(403, "loopback name", "POST", "/whip", "", "Host", "example.org")
	s.want(400, "v=0", "POST", "/whip", "", "Host", "localhost:1", "Origin", "http://localhost:1")
}
