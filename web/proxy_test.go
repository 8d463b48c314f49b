package web_test

import (
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"sync/atomic"

	"github.com/vtpeer/vtpeer/internal/testutil/calltest"
)

const prefix = "/video/call"

// proxy returns the server's address under a prefix, and shows each request to a function once it is answered.
// It gives the server no sign of itself, which is the hardest case.
func (v *visit) proxy(onAnswered func(*http.Request)) string {
	target, _ := url.Parse(v.http.URL)
	forward := &httputil.ReverseProxy{Rewrite: func(r *httputil.ProxyRequest) { r.SetURL(target) }}
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		http.StripPrefix(prefix, forward).ServeHTTP(w, r)
		onAnswered(r)
	}))
	v.Cleanup(proxy.Close)
	return proxy.URL + prefix
}

// pathPrefix has the page make a call through a proxy, from an address with no trailing slash.
func pathPrefix(v *visit) {
	v.config.Call.Link = calltest.Link(v, "rate=1M")
	v.startServer()
	v.config.Call.Link = nil
	var deleted atomic.Bool
	address := v.proxy(func(r *http.Request) {
		if r.Method == http.MethodDelete && strings.HasPrefix(r.URL.Path, prefix+"/whip/") {
			deleted.Store(true)
		}
	})

	v.navigate(address + "?from=here")
	if got := eval[string](v, "location.pathname + location.search"); got != prefix+"/?from=here" {
		v.Errorf("the page is at %s", got)
	}
	v.pressCall()
	v.waitForMedia()
	v.waitForText("#down .link dd", "1.00 Mbit/s")
	eval[bool](v, `(document.querySelector("#choke").click(), true)`)
	v.waitForText("#down .link dd", "500 kbit/s")
	v.wantNoError()
	v.pressCall()
	calltest.Eventually(v, "the DELETE comes through the proxy", deleted.Load)
}
