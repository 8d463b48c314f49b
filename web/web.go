// Package web is the call page and the meeting page, embedded in the binary.
package web

import (
	"bytes"
	"crypto/sha256"
	"embed"
	"encoding/base64"
	"net/http"
	"strings"
	"time"
)

//go:embed *.html *.css icon.svg js third_party
var files embed.FS

// Handler serves the call page, and the files of both pages. Its routes are those of `vtpeer serve`.
func Handler() http.Handler { return secured(http.FileServerFS(files)) }

// MeetingHandler serves the meeting page, at rooms/NAME below Handler's root.
func MeetingHandler() http.Handler {
	page, _ := files.ReadFile("meeting.html") // it is embedded
	return secured(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		http.ServeContent(w, r, "meeting.html", time.Time{}, bytes.NewReader(page))
	}))
}

func secured(next http.Handler) http.Handler {
	policy := securityPolicy()
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Security-Policy", policy)
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Cache-Control", "no-cache")
		next.ServeHTTP(w, r)
	})
}

// securityPolicy allows the page's own files, and by its hash the one script that must run before any is fetched.
func securityPolicy() string {
	page, _ := files.ReadFile("index.html") // it is embedded
	_, script, _ := strings.Cut(string(page), "<script>")
	script, _, _ = strings.Cut(script, "</script>")
	sum := sha256.Sum256([]byte(script))
	hash := base64.StdEncoding.EncodeToString(sum[:])
	return "default-src 'self'; script-src 'self' 'sha256-" + hash + "'; frame-ancestors 'none'"
}
