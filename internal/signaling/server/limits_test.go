package server_test

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/vtpeer/vtpeer/internal/call"
	"github.com/vtpeer/vtpeer/internal/signaling/server"
	"github.com/vtpeer/vtpeer/internal/testutil/vnettest"
)

func (s *site) wantMetrics(lines ...string) {
	s.Helper()
	synctest.Wait()
	_, body := s.want(200, "go_goroutines", "GET", "/metrics", "")
	for _, line := range lines {
		if !strings.Contains(body, "\nvtpeer_"+line) {
			s.Errorf("there is no %q in:\n%s", line, body)
		}
	}
}

func TestMetricsAndHealthFollowTheServer(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newVirtualSite(t, func(config *server.Config, _ *vnettest.Network) { config.Token = "sesame" })
		s.want(200, "ok", "GET", "/healthz", "", "Authorization", "")
		s.want(401, "", "POST", "/whip", "", "Authorization", "")
		s.wantMetrics("calls 0\n", `offers_total{code="401"} 1`, `offers_total{code="201"} 0`)

		caller, _ := s.dial("/whip")
		time.Sleep(time.Second)
		s.wantMetrics("calls 1\n", `offers_total{code="201"} 1`,
			`queue_delay_max_seconds{direction="send"}`, "frames_decoded_total 0\n")
		const received = `bits_per_second{direction="receive"}`
		if _, body := s.want(200, received, "GET", "/metrics", ""); strings.Contains(body, received+" 0") {
			t.Error("a call has no rate")
		}

		s.handler.Close()
		<-caller.Done()
		if err := caller.Close(); err != nil {
			t.Error("the caller was not told of the end:", err)
		}
		frames := (<-s.calls).Report().Received.Video[0].FramesDecoded
		s.wantMetrics("calls 0\n", `calls_ended_total{outcome="completed"} 1`, fmt.Sprintln("frames_decoded_total", frames))
		s.want(503, "stopping", "GET", "/healthz", "")
		s.want(503, "stopping", "POST", "/whip", "v=0")
	})
}

func TestOffersThatNeverConnectFillTheServerOnlyForAWhile(t *testing.T) {
	if testing.Short() {
		t.Skip("slow under the race detector")
	}
	synctest.Test(t, func(t *testing.T) {
		s := newVirtualSite(t, func(config *server.Config, _ *vnettest.Network) { config.Call.Audio = call.None })
		_, offer := s.offer()
		offer = withoutCandidates(offer)
		for range 256 {
			s.want(201, "", "POST", "/whip", offer)
		}
		s.want(429, "100 offers a second", "POST", "/whip", offer)
		time.Sleep(time.Second)
		if headers, _ := s.want(503, "limit of 256 calls", "POST", "/whip", offer); headers.Get("Retry-After") == "" {
			t.Error("the refusal does not say when to try again")
		}
		time.Sleep(20 * time.Second)
		s.wantMetrics("calls 0\n", `calls_ended_total{outcome="unconnected"} 256`)
		s.want(201, "", "POST", "/whip", offer)
	})
}

// pipes is a listener whose connections work in virtual time.
type pipes chan net.Conn

func (p pipes) Addr() net.Addr { return &net.TCPAddr{} }
func (p pipes) Close() error   { close(p); return nil }

func (p pipes) Accept() (net.Conn, error) {
	if conn, open := <-p; open {
		return conn, nil
	}
	return nil, net.ErrClosed
}

func TestSlowAndHugeRequestsAreCutOff(t *testing.T) {
	const start = "POST /whip HTTP/1.1\r\nHost: localhost\r\n"
	for _, c := range []struct {
		request string
		after   time.Duration
		status  int
	}{
		{start, 5 * time.Second, 0},
		{start + "Content-Length: 100\r\n\r\nv=0", 15 * time.Second, http.StatusRequestTimeout},
		{start + "X: " + strings.Repeat("x", 100_000), 0, http.StatusRequestHeaderFieldsTooLarge},
	} {
		synctest.Test(t, func(t *testing.T) {
			web, listener := newVirtualSite(t, nil).handler.HTTP(), make(pipes)
			go web.Serve(listener)        //nolint:errcheck // it ends by being closed
			defer time.Sleep(time.Second) // net/http lingers after a refusal
			defer web.Close()
			client, accepted := net.Pipe()
			defer client.Close()
			listener <- accepted
			go io.WriteString(client, c.request) //nolint:errcheck // the server may not take it all

			began, status := time.Now(), 0
			if response, err := http.ReadResponse(bufio.NewReader(client), nil); err == nil {
				status = response.StatusCode
				defer response.Body.Close()
			}
			if status != c.status {
				t.Errorf("%.60q got %d, want %d", c.request, status, c.status)
			}
			if took := time.Since(began); took != c.after {
				t.Errorf("%.60q was cut off after %v, want %v", c.request, took, c.after)
			}
		})
	}
}
