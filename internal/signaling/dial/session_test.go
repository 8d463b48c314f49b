package dial_test

import (
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/vtpeer/vtpeer/internal/call"
	"github.com/vtpeer/vtpeer/internal/signaling/dial"
	"github.com/vtpeer/vtpeer/internal/signaling/whip"
	"github.com/vtpeer/vtpeer/internal/testutil/calltest"
	"github.com/vtpeer/vtpeer/internal/testutil/logtest"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

// rewrite serves a request, and lets change edit the response.
func rewrite(w http.ResponseWriter, r *http.Request, server http.Handler, change func(*httptest.ResponseRecorder)) {
	response := httptest.NewRecorder()
	server.ServeHTTP(response, r)
	change(response)
	maps.Copy(w.Header(), response.Header())
	w.WriteHeader(response.Code)
	_, _ = w.Write(response.Body.Bytes())
}

func tagWithStar(response *httptest.ResponseRecorder) { response.Header().Set("ETag", "*") }

func TestACallRestartsAndEndsThroughAProxyThatSaysNothingOfItsPrefix(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newScene(t)
		var deleted atomic.Int32
		s.front = func(w http.ResponseWriter, r *http.Request, server http.Handler) {
			rewrite(w, r, http.StripPrefix("/a/b", server), func(*httptest.ResponseRecorder) {
				if r.Method == http.MethodDelete && strings.HasPrefix(r.URL.Path, "/a/b/whip/") {
					deleted.Add(1)
				}
			})
		}
		s.serve()
		s.endpoint.URL.Path = "/a/b/whip"
		caller := s.dialAndLoseThePath()
		caller.Close()
		want.Equal(t, "DELETE requests under the prefix", int(deleted.Load()), 1)
	})
}

func TestAServerThatTagsWithAStarIsRestarted(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newScene(t)
		s.front = func(w http.ResponseWriter, r *http.Request, server http.Handler) { rewrite(w, r, server, tagWithStar) }
		s.dialAndLoseThePath()
	})
}

func TestAServerThatTagsWithAStarAndCannotRestartKeepsItsOldPath(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newScene(t)
		s.front = func(w http.ResponseWriter, r *http.Request, server http.Handler) {
			if r.Method == http.MethodPatch {
				w.WriteHeader(http.StatusNoContent)
			} else {
				rewrite(w, r, server, tagWithStar)
			}
		}
		var out atomic.Bool
		s.network.Drop(func(_, _ netip.AddrPort) bool { return out.Load() })
		caller, callee := s.dial()
		out.Store(true)
		time.Sleep(8 * time.Second)
		out.Store(false)
		calltest.WaitForMedia(t, caller.Call, callee)
	})
}

func TestADeleteThatLacksTheTokenDrawsAWarning(t *testing.T) {
	for trusted, warnings := range map[bool]int{false: 1, true: 0} {
		synctest.Test(t, func(t *testing.T) {
			s := newScene(t)
			var log logtest.Book
			s.near.Log = log.Logger()
			s.front = func(w http.ResponseWriter, r *http.Request, server http.Handler) {
				rewrite(w, r, server, func(response *httptest.ResponseRecorder) {
					response.Header().Set("Location", "http://edge/"+response.Header().Get("Location"))
				})
			}
			s.serve()
			s.endpoint.LocationTrusted = trusted
			caller, _ := s.dial()
			caller.Close()
			want.Equal(t, "warnings", log.Warnings(), warnings)
			want.Equal(t, "mentions of the flag", strings.Count(log.String(), "--location-trusted"), warnings)
		})
	}
}

func TestAServerThatHangsHoldsUpTheEndForASecond(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newScene(t)
		s.front = func(w http.ResponseWriter, r *http.Request, server http.Handler) {
			if r.Method == http.MethodDelete {
				<-r.Context().Done()
			}
			server.ServeHTTP(w, r)
		}
		caller, _ := s.dial()
		began := time.Now()
		caller.Close()
		want.Between(t, "the time that hanging up took", time.Since(began), time.Second, 1100*time.Millisecond)
	})
}

// counterOffering is a WHEP endpoint that meets every offer with its own, which edit may change.
func (s *scene) counterOffering(edit func(offer string) string) (endpoint whip.Endpoint, deleted *atomic.Int32) {
	far, offer, err := call.Offer(s.Context(), s.far)
	if err != nil {
		s.Fatal(err)
	}
	s.Cleanup(func() { far.Close() })
	deleted = new(atomic.Int32)
	routes := http.NewServeMux()
	routes.HandleFunc("POST /whep", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", whip.ContentType)
		w.Header().Set("Location", "/session")
		w.WriteHeader(http.StatusNotAcceptable)
		_, _ = io.WriteString(w, edit(offer))
	})
	routes.HandleFunc("PATCH /session", func(w http.ResponseWriter, r *http.Request) {
		answer, _ := io.ReadAll(r.Body)
		if kind := r.Header.Get("Content-Type"); kind != whip.ContentType {
			s.Errorf("the answer is of the type %s", kind)
		}
		if strings.Contains(string(answer), "a=send") {
			s.Errorf("a viewer's answer must only receive: %s", answer)
		}
		if err := far.Accept(string(answer)); err != nil {
			s.Error(err)
		}
		w.WriteHeader(http.StatusNoContent)
	})
	routes.HandleFunc("DELETE /session", func(http.ResponseWriter, *http.Request) { deleted.Add(1) })
	s.near.Video, s.near.Audio = []string{call.None}, call.None
	address := &url.URL{Scheme: "http", Host: "far", Path: "/whep"}
	return whip.Endpoint{URL: address, Transport: calltest.Transport{Handler: routes}}, deleted
}

func TestAViewerAnswersACounterOffer(t *testing.T) {
	for name, edit := range map[string]func(string) string{
		"sendrecv": strings.Clone,
		"sendonly": strings.NewReplacer("a=sendrecv", "a=sendonly").Replace,
		"no SSRCs": withoutSSRCs,
		// The draft's example has both of these.
		"active DTLS": strings.NewReplacer("a=setup:actpass", "a=setup:active").Replace,
		"RTP/SAVPF":   strings.NewReplacer("UDP/TLS/RTP/SAVPF", "RTP/SAVPF").Replace,
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				s := newScene(t)
				endpoint, deleted := s.counterOffering(edit)
				c, err := dial.Dial(t.Context(), endpoint, s.near)
				if err != nil {
					t.Fatal(err)
				}
				defer c.Close()
				calltest.WaitForMedia(t, c.Call)
				if err := c.Close(); err != nil {
					t.Error(err)
				}
				want.Equal(t, "DELETE requests", int(deleted.Load()), 1)
			})
		})
	}
}

func TestACounterOffersVideoPlaysThoughItsSoundCannot(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newScene(t)
		endpoint, _ := s.counterOffering(strings.NewReplacer("opus/", "speex/").Replace)
		c, err := dial.Dial(t.Context(), endpoint, s.near)
		want.NoError(t, err)
		defer c.Close()
		time.Sleep(2 * time.Second)
		frames, _ := calltest.Decoded(c.Call)
		want.AtLeast(t, "frames", frames, 40)
	})
}

func TestACounterOfferOfOtherCodecsIsDeclined(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newScene(t)
		s.near.Codecs = calltest.Codecs(t, "vp8,opus")
		endpoint, deleted := s.counterOffering(strings.NewReplacer("VP8/", "H263/", "opus/", "speex/").Replace)
		if _, err := dial.Dial(t.Context(), endpoint, s.near); err == nil || !strings.Contains(err.Error(), "VP8") {
			t.Errorf("got %v, want an error that names our codec", err)
		}
		want.Equal(t, "DELETE requests", int(deleted.Load()), 1)
	})
}
