package gccpeer

import (
	"context"
	"io"
	"net/http"

	"github.com/pion/interceptor"
	"github.com/pion/webrtc/v4"
)

// Listen answers offers at an address, and only receives, until the context ends.
func Listen(ctx context.Context, address string) error {
	routes := http.NewServeMux()
	routes.HandleFunc("POST /", func(w http.ResponseWriter, r *http.Request) {
		sdp, err := answer(r.Body)
		if err != nil {
			http.Error(w, err.Error(), http.StatusBadRequest)
			return
		}
		w.Header().Set("Content-Type", "application/sdp")
		w.Header().Set("Location", "/session")
		w.WriteHeader(http.StatusCreated)
		_, _ = io.WriteString(w, sdp) // the caller reports an answer that is cut short
	})
	routes.HandleFunc("/", func(http.ResponseWriter, *http.Request) {}) // the run ends the call
	failed := make(chan error, 1)
	go func() { failed <- http.ListenAndServe(address, routes) }()
	select {
	case err := <-failed:
		return err
	case <-ctx.Done():
		return ctx.Err()
	}
}

func answer(body io.Reader) (string, error) {
	sdp, err := io.ReadAll(body)
	if err != nil {
		return "", err
	}
	connection, err := newConnection(&webrtc.MediaEngine{}, &interceptor.Registry{})
	if err != nil {
		return "", err
	}
	connection.OnTrack(func(track *webrtc.TrackRemote, receiver *webrtc.RTPReceiver) {
		go drain(receiver.Read)
		drain(track.Read)
	})
	offer := webrtc.SessionDescription{Type: webrtc.SDPTypeOffer, SDP: string(sdp)}
	if err := connection.SetRemoteDescription(offer); err != nil {
		return "", err
	}
	return describe(connection, func() (webrtc.SessionDescription, error) { return connection.CreateAnswer(nil) })
}
