// Package page is what the examples need besides rate control: a web page, and an answer to its offer.
package page

import (
	"context"
	"embed"
	"flag"
	"fmt"
	"html/template"
	"io"
	"log"
	"net/http"

	"github.com/pion/ice/v4"
	"github.com/pion/webrtc/v4"
)

var (
	//go:embed index.html page.js
	files   embed.FS
	index   = template.Must(template.ParseFS(files, "index.html"))
	address = flag.String("listen", "localhost:8080", "where to serve the page")
)

// Local lets a browser connect from this machine, even with no network.
func Local() webrtc.SettingEngine {
	var settings webrtc.SettingEngine
	settings.SetIncludeLoopbackCandidate(true)
	settings.SetICEMulticastDNSMode(ice.MulticastDNSModeDisabled)
	return settings
}

// Server serves a page with a button for each of its functions. A call ends when its function returns.
type Server struct {
	API *webrtc.API
	// Watch sends a video to the browser, and Publish takes one from it.
	Watch, Publish func(*Call) error
	// Simulcast makes the browser publish three layers.
	Simulcast bool
}

// ListenAndServe serves at the address of the flag -listen.
func (s Server) ListenAndServe() error {
	log.Printf("open http://%s", *address)
	return http.ListenAndServe(*address, s)
}

func (s Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	run := map[string]func(*Call) error{"/watch": s.Watch, "/publish": s.Publish}[r.URL.Path]
	switch {
	case r.URL.Path == "/":
		_ = index.Execute(w, s) // it fails only if the browser has gone
	case run == nil:
		http.FileServerFS(files).ServeHTTP(w, r)
	case r.Header.Get("Content-Type") != "application/sdp": // which other sites cannot send
		http.Error(w, "post an offer as application/sdp", http.StatusUnsupportedMediaType)
	default:
		answer, err := s.start(http.MaxBytesReader(w, r.Body, 1<<20), run)
		if err != nil {
			http.Error(w, err.Error(), http.StatusBadRequest)
			return
		}
		fmt.Fprint(w, answer)
	}
}

// start runs a call, and returns once that has answered or failed.
func (s Server) start(body io.Reader, run func(*Call) error) (answer string, err error) {
	offer, err := io.ReadAll(body)
	if err != nil {
		return "", err
	}
	connection, err := s.API.NewPeerConnection(webrtc.Configuration{})
	if err != nil {
		return "", err
	}
	call := newCall(connection, string(offer))
	context.AfterFunc(call.Context, func() { connection.Close() })
	go func() {
		err := run(call)
		if err != nil && call.Context.Err() == nil {
			log.Print(err)
		}
		call.end(err)
	}()
	select {
	case answer = <-call.answer:
		return answer, nil
	case <-call.Context.Done():
		return "", context.Cause(call.Context)
	}
}
