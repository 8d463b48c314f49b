// Package web is the call page, embedded in the binary.
package web

import (
	"crypto/sha256"
	"embed"
	"encoding/base64"
	"net/http"
	"strings"
)

//go:embed index.html style.css icon.svg js third_party
var files embed.FS

// Handler serves the page. Its routes are those of `vtpeer serve`.
func Handler() http.Handler {
	static, policy := http.FileServerFS(files), securityPolicy()
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Security-Policy", policy)
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Cache-Control", "no-cache")
		static.ServeHTTP(w, r)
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
