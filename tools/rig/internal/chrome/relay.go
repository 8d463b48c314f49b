package chrome

import (
	"bytes"
	"embed"
	"encoding/json"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"os"
	"time"
)

//go:embed page/index.html page/*.js
var files embed.FS

// relay serves the page, and does for it what a page cannot: it listens, and it writes files.
type relay struct {
	config          Config
	offers, answers chan []byte
	seen            io.Writer
	// fail ends the peer.
	fail func(error)
}

func newRelay(config Config, fail func(error)) *relay {
	return &relay{config: config, offers: make(chan []byte, 1), answers: make(chan []byte, 1), fail: fail}
}

// callerRoutes hands the other peer's offer to the page.
func (r *relay) callerRoutes() http.Handler {
	routes := http.NewServeMux()
	routes.Handle("POST /", r.withBody(func(w http.ResponseWriter, offer []byte) error {
		r.offers <- offer
		w.Header().Set("Content-Type", "application/sdp")
		w.Header().Set("Location", "/session")
		w.WriteHeader(http.StatusCreated)
		_, err := w.Write(<-r.answers)
		return err
	}))
	routes.HandleFunc("/", func(http.ResponseWriter, *http.Request) {}) // the run ends the call
	return routes
}

func (r *relay) pageRoutes() http.Handler {
	page, _ := fs.Sub(files, "page") // the name is valid
	routes := http.NewServeMux()
	routes.Handle("GET /", http.FileServerFS(page))
	for pattern, handle := range map[string]func(http.ResponseWriter, []byte) error{
		"GET /config":  func(w http.ResponseWriter, _ []byte) error { return json.NewEncoder(w).Encode(r.config) },
		"GET /offer":   func(w http.ResponseWriter, _ []byte) error { return write(w, <-r.offers) },
		"POST /answer": func(_ http.ResponseWriter, answer []byte) error { r.answers <- answer; return nil },
		"POST /seen":   func(_ http.ResponseWriter, log []byte) error { return write(r.seen, log) },
		"POST /stats":  func(_ http.ResponseWriter, stats []byte) error { return r.keepStats(stats) },
		"POST /error":  func(_ http.ResponseWriter, text []byte) error { return fmt.Errorf("the page: %s", text) },
	} {
		routes.Handle(pattern, r.withBody(handle))
	}
	routes.HandleFunc("POST /call", r.call)
	return routes
}

func (r *relay) withBody(handle func(http.ResponseWriter, []byte) error) http.HandlerFunc {
	return func(w http.ResponseWriter, request *http.Request) {
		body, err := io.ReadAll(request.Body)
		if err != nil {
			return // the browser is ending
		}
		if err := handle(w, body); err != nil {
			r.fail(err)
		}
	}
}

// call posts the page's offer, which the page itself may not do across origins.
func (r *relay) call(w http.ResponseWriter, request *http.Request) {
	reply, err := r.post(request)
	if err != nil {
		http.Error(w, err.Error(), http.StatusBadGateway)
		return
	}
	defer reply.Body.Close()
	w.WriteHeader(reply.StatusCode)
	_, _ = io.Copy(w, reply.Body) // the page refuses an answer that is cut short
}

// post tries again while a relay says that its stream has yet to begin.
func (r *relay) post(request *http.Request) (*http.Response, error) {
	const pause = 200 * time.Millisecond
	offer, err := io.ReadAll(request.Body)
	if err != nil {
		return nil, err
	}
	for {
		reply, err := http.Post(r.config.Call, "application/sdp", bytes.NewReader(offer))
		if err != nil || reply.StatusCode != http.StatusNotFound || request.Context().Err() != nil {
			return reply, err
		}
		reply.Body.Close()
		time.Sleep(pause)
	}
}

// keepStats replaces the file whole, since the peer may be killed at any time.
func (r *relay) keepStats(stats []byte) error {
	if r.config.Stats == "" {
		return nil
	}
	if err := os.WriteFile(r.config.Stats+".new", stats, 0o644); err != nil {
		return err
	}
	return os.Rename(r.config.Stats+".new", r.config.Stats)
}

func write(w io.Writer, data []byte) error {
	_, err := w.Write(data)
	return err
}
