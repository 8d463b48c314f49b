package dial_test

import (
	"cmp"
	"context"
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/call"
	"github.com/vtpeer/vtpeer/internal/signaling/dial"
	"github.com/vtpeer/vtpeer/internal/signaling/whip"
	"github.com/vtpeer/vtpeer/internal/testutil/calltest"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

// aiortc is the peer in testdata.
type aiortc struct {
	*testing.T
	in  *json.Encoder
	out *json.Decoder
}

func startAiortc(t *testing.T, role string) aiortc {
	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Minute)
	python := cmp.Or(os.Getenv("PYTHON"), "/usr/bin/python3")
	peer := exec.CommandContext(ctx, python, "testdata/aiortc_peer.py", role)
	peer.Stderr = t.Output()
	in, _ := peer.StdinPipe()
	out, _ := peer.StdoutPipe()
	if err := peer.Start(); err != nil {
		t.Fatal("this test needs aiortc: run `make test`, or set PYTHON to a Python that has it:", err)
	}
	t.Cleanup(func() {
		cancel()
		_ = peer.Wait()
	})
	return aiortc{t, json.NewEncoder(in), json.NewDecoder(out)}
}

func (p aiortc) tell(description string) {
	if err := p.in.Encode(description); err != nil {
		p.Error(err)
	}
}

func (p aiortc) description() (text string) {
	if err := p.out.Decode(&text); err != nil {
		p.Error(err)
	}
	return text
}

func (p aiortc) wantMediaBothWays(c *call.Call) {
	calltest.WaitForMedia(p, c)
	var got struct{ Video, Audio int }
	if err := p.out.Decode(&got); err != nil {
		p.Fatal(err)
	}
	if got.Video < 160 {
		p.Errorf("aiortc decoded video %d wide", got.Video)
	}
	if got.Audio < 100 {
		p.Errorf("aiortc decoded sound with a peak of %d", got.Audio)
	}
}

func TestAiortcCallsTheServer(t *testing.T) {
	s, peer := &scene{T: t, far: calltest.Config()}, startAiortc(t, "offer")
	s.serve()
	session, err := s.endpoint.Post(t.Context(), peer.description(), s.far.Log)
	if err != nil {
		t.Fatal(err)
	}
	peer.tell(session.Answer)
	peer.wantMediaBothWays(s.callee)
}

func TestCallingAiortc(t *testing.T) {
	peer, deleted := startAiortc(t, "answer"), make(chan bool, 1)
	routes := http.NewServeMux()
	routes.Handle("POST /{$}", http.RedirectHandler("/room/whip", http.StatusTemporaryRedirect))
	routes.HandleFunc("POST /room/whip", func(w http.ResponseWriter, r *http.Request) {
		offer, _ := io.ReadAll(r.Body)
		peer.tell(string(offer))
		w.Header().Set("Location", "session")
		w.WriteHeader(http.StatusCreated)
		_, _ = io.WriteString(w, peer.description())
	})
	routes.HandleFunc("DELETE /room/session", func(http.ResponseWriter, *http.Request) { deleted <- true })
	web := httptest.NewServer(routes)
	defer web.Close()

	url, _ := whip.ParseURL(web.URL)
	c, err := dial.Dial(t.Context(), whip.Endpoint{URL: url}, calltest.Config())
	if err != nil {
		t.Fatal(err)
	}
	defer c.Close()
	peer.wantMediaBothWays(c.Call)
	if err := c.Close(); err != nil {
		t.Error(err)
	}
	want.Equal(t, "DELETE requests", len(deleted), 1)
}
