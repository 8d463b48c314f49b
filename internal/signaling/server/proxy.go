package server

import (
	"net"
	"net/http"
	"net/url"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/vtpeer/vtpeer/internal/signaling/whip"
)

var proxyHeaders = []string{
	"Forwarded", "Via", "X-Forwarded-For", "X-Forwarded-Host", "X-Forwarded-Prefix", "X-Forwarded-Proto", "X-Real-Ip",
}

// location returns a session's URL, for the response to the POST that made it.
//
// A relative one holds under any prefix that a proxy has taken off. But scripts append
// the Location to the server's address, so those that call directly get a whole path.
func location(r *http.Request, id string) string {
	if r.UserAgent() == whip.UserAgent || seemsProxied(r) {
		return path.Base(r.URL.Path) + "/" + id
	}
	return r.URL.Path + "/" + id
}

func seemsProxied(r *http.Request) bool {
	forwarded := slices.ContainsFunc(proxyHeaders, func(name string) bool { return r.Header.Get(name) != "" })
	// Unless told otherwise, nginx adds no header, and speaks HTTP/1.0.
	return forwarded || !r.ProtoAtLeast(1, 1) || namesAnotherPort(r)
}

func namesAnotherPort(r *http.Request) bool {
	local, known := r.Context().Value(http.LocalAddrContextKey).(*net.TCPAddr)
	if !known {
		return false
	}
	port := (&url.URL{Host: r.Host}).Port()
	if port == "" {
		return local.Port != 80 && local.Port != 443
	}
	return port != strconv.Itoa(local.Port)
}

// withOneSlash takes "//whip" for "/whip". A proxy leaves that when its prefix has no
// trailing slash, and the mux would redirect it to a path outside the prefix.
func withOneSlash(r *http.Request) *http.Request {
	if !strings.HasPrefix(r.URL.Path, "//") {
		return r
	}
	r = r.Clone(r.Context())
	r.URL.Path, r.URL.RawPath = "/"+strings.TrimLeft(r.URL.Path, "/"), ""
	return r
}
