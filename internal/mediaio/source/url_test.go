//go:build unix

package source

import (
	"context"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"os"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/vtpeer/vtpeer/internal/testutil/logtest"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

// serveClip lets ann have content, and returns its URL with a password.
func serveClip(t *testing.T, start func(*httptest.Server), content []byte) func(password string) string {
	t.Setenv("no_proxy", "*")
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if _, password, _ := r.BasicAuth(); password != "hunter2" {
			w.Header().Set("WWW-Authenticate", `Basic realm="clips"`)
			w.WriteHeader(http.StatusUnauthorized)
			return
		}
		_, _ = w.Write(content) // the reader's results show whether it arrived
	}))
	server.Config.ErrorLog = log.New(io.Discard, "", 0)
	start(server)
	t.Cleanup(server.Close)
	return func(password string) string {
		return strings.Replace(server.URL, "//", "//ann:"+password+"@", 1) + "/clip"
	}
}

func TestAURLPlaysToItsEndAndIsOpenedAnewForTheNextCall(t *testing.T) {
	address := serveClip(t, (*httptest.Server).Start, numberedY4M("25:1", 3))("hunter2")
	for range 2 {
		video := openVideo(t, address, quiet)
		var numbers []int
		for {
			picture, _, err := video.ReadPicture(t.Context())
			if err != nil {
				break
			}
			numbers = append(numbers, frameNumber(picture))
		}
		if !slices.Contains(numbers, 2) { // a busy reader may miss the others
			t.Errorf("got the frames %v", numbers)
		}
		video.Close()
	}
	expectNoChildren(t)
}

func TestAURLGivesSound(t *testing.T) {
	address := serveClip(t, (*httptest.Server).Start, monoWAV(48000, ramp(4800)))("hunter2")
	if got, _ := readSamples(t, openAudio(t, address, quiet), 960); !slices.Equal(got, ramp(960)) {
		t.Errorf("got %v", got)
	}
}

func TestAURLsFaultIsNamedWithoutItsPassword(t *testing.T) {
	plain := serveClip(t, (*httptest.Server).Start, []byte(strings.Repeat("Not a video.\n", 99)))
	untrusted := serveClip(t, (*httptest.Server).StartTLS, numberedY4M("25:1", 1))
	gone := httptest.NewServer(nil)
	gone.Close()
	closed := gone.Listener.Addr().String()
	secureRTMP := strings.Replace(untrusted("hunter2"), "https", "rtmps", 1)
	for address, cause := range map[string]string{
		plain("hunter3"):                             "401",
		plain("hunter2"):                             "Invalid data",
		untrusted("hunter2"):                         "ertificate",
		secureRTMP + "/a":                            "ertificate",
		"RTSP://ann:hunter2@" + closed + "/a":        "Connection refused",
		"rtmp://" + closed + "/a/b?password=hunter2": "Connection refused",
		"rtsp://ann:a/hunter2@" + closed:             "not a valid URL",
		"rtsp://ann:a@hunter2/b@" + closed:           "not a valid URL",
		"gopher://ann:hunter2@" + closed:             "http, https, rtmp",
		"rtsp:/ann:hunter2@" + closed:                "no such file",
	} {
		_, err := OpenVideo(address, quiet)
		expectError(t, err, cause)
		if err != nil && strings.Contains(err.Error(), "hunter") {
			t.Errorf("the password shows: %v", err)
		}
	}
	expectNoChildren(t)
}

// serveByTurns answers each request with the next handler, and then with the last. It counts them.
func serveByTurns(t *testing.T, path string, turns ...http.HandlerFunc) (address string, requests *atomic.Int64) {
	t.Setenv("no_proxy", "*")
	requests = new(atomic.Int64)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		turns[min(int(requests.Add(1)), len(turns))-1](w, r)
	}))
	t.Cleanup(server.Close)
	return server.URL + path, requests
}

func sendAll(content []byte) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(content) }
}

// sendAndHang sends pictures that have a number, and then keeps the connection open.
func sendAndHang(number int) http.HandlerFunc {
	clip := numberedY4M("25:1", number+1)
	header, frame := clip[:len(numberedY4M("25:1", 0))], clip[len(numberedY4M("25:1", number)):]
	return func(w http.ResponseWriter, r *http.Request) {
		_, _ = w.Write(slices.Concat(header, slices.Repeat(frame, 8)))
		w.(http.Flusher).Flush()
		<-r.Context().Done()
	}
}

func TestAURLThatStallsIsOpenedAgainUntilItAnswers(t *testing.T) {
	usual := protocols["http"]
	defer func() { protocols["http"] = usual }()
	protocols["http"] = protocol{stall: 200 * time.Millisecond, mayBeFile: true}
	address, _ := serveByTurns(t, "/live?password=hunter2", sendAndHang(1), http.NotFound, sendAndHang(2))
	var book logtest.Book
	video := openVideo(t, address, book.Logger())
	for number := 0; number != 2; {
		number, _ = readFrame(t, video)
	}
	video.Close()
	want.Contains(t, book.String(), "nothing came for 200ms", "404", "password=xxxxx")
	want.Lacks(t, book.String(), "hunter")
	expectNoChildren(t)
}

func TestAURLsVideoAndSoundShareAConnectionAndKeepInStep(t *testing.T) {
	const graph = "color=s=16x16:d=4;aevalsrc=t/4:s=48000:d=4"
	clip, err := os.ReadFile(makeClip(t, "clip.mkv", "-filter_complex", graph, "-c:a", "flac"))
	check(t, err)
	address, requests := serveByTurns(t, "/clip", sendAll(clip))
	video, audio, err := OpenBoth(address, quiet)
	check(t, err)
	defer audio.Close()
	defer video.Close()
	_, first := readFrame(t, video)
	for captured := first; captured.Sub(first) < 300*time.Millisecond; {
		_, captured = readFrame(t, video)
	}
	// The sound tells its place in the clip, and has gone by unheard so far.
	samples, captured := readSamples(t, openAudio(t, address, quiet), 960)
	place := time.Duration(samples[0]) * 4 * time.Second / (1 << 15)
	want.Under(t, "how far the sound is out", (captured.Sub(first) - place).Abs(), 100*time.Millisecond)
	want.Equal(t, "requests", requests.Load(), 1)
}

func TestAURLNamesTheMediumThatItLacks(t *testing.T) {
	for noun, content := range map[string][]byte{"sound": numberedY4M("25:1", 1), "video": monoWAV(8000, ramp(800))} {
		address, _ := serveByTurns(t, "/clip", sendAll(content))
		_, _, err := OpenBoth(address, quiet)
		expectError(t, err, "has no "+noun)
	}
	expectNoChildren(t)
}

func TestTheWaitForAURLDoublesUpToALimit(t *testing.T) {
	t.Setenv("PATH", t.TempDir()) // so each attempt fails at once
	synctest.Test(t, func(t *testing.T) {
		for elapsed, next := range map[time.Duration]time.Duration{
			300 * time.Millisecond: 500 * time.Millisecond, 2 * time.Second: 2 * time.Second, time.Minute: maxBackOff,
		} {
			ctx, cancel := context.WithTimeout(t.Context(), elapsed)
			_, wait := (&remote{log: quiet}).reconnect(ctx, firstBackOff)
			cancel()
			want.Equal(t, fmt.Sprint("the wait after ", elapsed), wait, next)
		}
	})
}
