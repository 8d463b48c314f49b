//go:build unix

package source

import (
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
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
