package server_test

import (
	"context"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"path"
	"strings"
	"testing"
	"testing/synctest"
)

func TestALocationLeadsThroughWhateverTheOfferCameThrough(t *testing.T) {
	for name, c := range map[string]struct {
		change func(*http.Request)
		called string
	}{
		"nothing":            {func(*http.Request) {}, "/whip"},
		"X-Forwarded-Prefix": {func(r *http.Request) { r.Header.Set("X-Forwarded-Prefix", "/a/b") }, "/a/b/whip"},
		"X-Forwarded-For":    {func(r *http.Request) { r.Header.Set("X-Forwarded-For", "192.0.2.1") }, "/call/whip"},
		"another port":       {func(r *http.Request) { r.Host = "localhost:8000" }, "/call/whip"},
		"a default port":     {func(r *http.Request) { r.Host = "localhost" }, "/call/whip"},
		"HTTP/1.0":           {func(r *http.Request) { r.ProtoMinor = 0 }, "/call/whip"},
		"a doubled slash":    {func(r *http.Request) { r.ProtoMinor, r.URL.Path = 0, "//whip" }, "/call/whip"},
		"no sign, by vtpeer": {func(r *http.Request) { r.Header.Set("User-Agent", "vtpeer") }, "/call/whip"},
	} {
		synctest.Test(t, func(t *testing.T) {
			s := newVirtualSite(t, nil)
			_, offer := s.offer()
			ctx := context.WithValue(t.Context(), http.LocalAddrContextKey, &net.TCPAddr{Port: 8080})
			request := httptest.NewRequestWithContext(ctx, "POST", "http://localhost:8080/whip", strings.NewReader(offer))
			request.Header.Set("Content-Type", "application/sdp")
			c.change(request)
			response := httptest.NewRecorder()
			s.handler.ServeHTTP(response, request)

			session, err := (&url.URL{Path: c.called}).Parse(response.Header().Get("Location"))
			if err != nil {
				t.Fatal(err)
			}
			if path.Dir(session.Path) != c.called {
				t.Errorf("with %s, a call to %s leads to %s", name, c.called, session)
			}
			s.want(204, "", "GET", "/whip/"+path.Base(session.Path), "")
		})
	}
}

func TestAnOfferToTheWrongPathIsToldTheRightOne(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newVirtualSite(t, nil)
		for _, path := range []string{"/", "/live/whip"} {
			s.want(405, "takes calls at /whip", "POST", path, "v=0")
		}
	})
}
