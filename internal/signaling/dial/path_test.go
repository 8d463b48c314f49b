package dial_test

import (
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/vtpeer/vtpeer/internal/call"
	"github.com/vtpeer/vtpeer/internal/signaling/dial"
	"github.com/vtpeer/vtpeer/internal/testutil/calltest"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

// untilMedia returns how long it takes until every call has decoded more video and more sound.
func untilMedia(t *testing.T, calls ...*call.Call) time.Duration {
	t.Helper()
	began, before := time.Now(), make([][2]int, len(calls))
	for i, c := range calls {
		before[i][0], before[i][1] = calltest.Decoded(c)
	}
	for i, c := range calls {
		calltest.Eventually(t, "media is back", func() bool {
			frames, samples := calltest.Decoded(c)
			return frames > before[i][0] && samples > before[i][1]
		})
	}
	return time.Since(began)
}

func TestMediaIsBackWithinTwoSecondsOfAnOutage(t *testing.T) {
	for name, c := range map[string]struct {
		length                 time.Duration
		httpToo, patch, renews bool
	}{
		"of media alone":        {length: 10 * time.Second, patch: true, renews: true},
		"of 20 s":               {length: 20 * time.Second, patch: true, renews: true},
		"of the whole network":  {length: 10 * time.Second, patch: true, httpToo: true},
		"with no PATCH to call": {length: 10 * time.Second},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				s := newScene(t)
				var out atomic.Bool
				s.near.Link = calltest.Link(t, "rate=500k,delay=50ms")
				s.network.Drop(func(_, _ netip.AddrPort) bool { return out.Load() })
				s.front = func(w http.ResponseWriter, r *http.Request, server http.Handler) {
					time.Sleep(200 * time.Millisecond) // TCP's round trip, and the request's
					switch {
					case !c.patch:
						withoutPatch(w, r, server)
					case c.httpToo && out.Load():
						<-r.Context().Done()
					default:
						server.ServeHTTP(w, r)
					}
				}
				caller, callee := s.dial()
				out.Store(true)
				time.Sleep(c.length)
				out.Store(false)
				took := untilMedia(t, caller.Call, callee)
				t.Logf("media was back after %v", took)
				time.Sleep(31 * time.Second) // a call that ICE had given up on would end in this time
				calltest.WaitForMedia(t, caller.Call, callee)
				want.Between(t, "the time until media was back", took, 0, 2*time.Second)
				if (s.restarts() > 0) != c.renews {
					t.Errorf("there were %d restarts", s.restarts())
				}
			})
		})
	}
}

// cutSockets loses all packets of the sockets that the caller has, as a NAT that forgets them does.
func (s *scene) cutSockets() (cut func()) {
	var cutting atomic.Bool
	old := map[netip.AddrPort]bool{}
	s.network.Drop(func(from, to netip.AddrPort) bool {
		if !cutting.Load() && from.Addr().String() == nearIP {
			old[from] = true
		}
		return cutting.Load() && (old[from] || old[to])
	})
	return func() { cutting.Store(true) }
}

// dialAndLoseThePath returns once only a restart can have brought media back.
func (s *scene) dialAndLoseThePath() *dial.Call {
	s.Helper()
	cut := s.cutSockets()
	caller, callee := s.dial()
	time.Sleep(2 * time.Second)
	cut()
	time.Sleep(time.Second)
	calltest.WaitForMedia(s, caller.Call, callee)
	return caller
}

func TestARestartFindsANewPathThoughItsFirstResponseIsLost(t *testing.T) {
	for _, lost := range []int{0, 1} {
		synctest.Test(t, func(t *testing.T) {
			s := newScene(t)
			s.front = func(w http.ResponseWriter, r *http.Request, server http.Handler) {
				if r.Header.Get("If-Match") == "*" && s.restarts() <= lost {
					w.WriteHeader(http.StatusBadGateway)
					w = httptest.NewRecorder()
				}
				server.ServeHTTP(w, r)
			}
			cut := s.cutSockets()
			caller, callee := s.dial()
			cut()
			time.Sleep(time.Second)
			took := time.Second + untilMedia(t, caller.Call, callee)
			t.Logf("media was back %v after the path was cut", took)
			want.Between(t, "the time until media was back", took, 0, 9*time.Second)
			want.Equal(t, "restarts", s.restarts(), 1+lost)
			want.Equal(t, "video tracks", len(callee.Report().Received.Video), 1)
		})
	}
}

func TestRestartsDoNotKeepADeadCallAlive(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newScene(t)
		s.near.Link = calltest.Link(t, "rate=1M/0@3s")
		caller, callee := s.dial()
		began := time.Now()
		<-caller.Done()
		<-callee.Done()
		want.Between(t, "the time until it ended", time.Since(began), 0, 42*time.Second)
		if err := caller.Close(); err == nil || !strings.Contains(err.Error(), "stopped answering") {
			t.Errorf("it ended with %v", err)
		}
	})
}
