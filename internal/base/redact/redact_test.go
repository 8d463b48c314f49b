package redact

import (
	"errors"
	"fmt"
	"io"
	"testing"
)

var masked = map[string]string{
	"rtsp://ann:hunter2@cam:554/a":            "rtsp://ann:xxxxx@cam:554/a",
	"https://:hunter2@[::1]/whip":             "https://:xxxxx@[::1]/whip",
	"rtsp://ann@home:hun@ter2@cam/a":          "rtsp://ann@home:xxxxx@cam/a",
	"rtsp://ann:hun/t?e#r%2@cam/a":            "rtsp://ann:xxxxx@cam/a",
	"rtsp://ann:12/hunter@cam/a":              "rtsp://ann:xxxxx@cam/a",
	`http://ann:hun "ter" 2@cam/a`:            "http://ann:xxxxx@cam/a",
	"http://ann:hunter2@cam/@room?to=a@b":     "http://ann:xxxxx@cam/@room?to=a@b",
	"srt://cam:9?passphrase=hunter2&mode=x":   "srt://cam:9?passphrase=xxxxx&mode=x",
	"srt://cam:9?streamid=read:a:ann:hunter2": "srt://cam:9?streamid=xxxxx",
	"rtsp://cam/user=ann&Password=hunter2&c":  "rtsp://cam/user=ann&Password=xxxxx&c",
	"http://cam:80/@room?to=a@b":              "http://cam:80/@room?to=a@b",
	"http://[::1]:80/a@b":                     "http://[::1]:80/a@b",
	"rtsp://ann@cam:554/a":                    "rtsp://ann@cam:554/a",
	"clip.mp4":                                "clip.mp4",
}

func TestURLsLoseOnlyTheirSecrets(t *testing.T) {
	for address, want := range masked {
		if got := URL(address); got != want {
			t.Errorf("%s became %s, want %s", address, got, want)
		}
	}
}

func TestAURLNeedsNoScheme(t *testing.T) {
	if got := URL("ann:hunter2@cam/whip"); got != "ann:xxxxx@cam/whip" {
		t.Error(got)
	}
}

func TestQuotedURLsAreFoundInText(t *testing.T) {
	const message = "cannot reach %q: ask ann@home"
	for address, want := range masked {
		if got := Text(fmt.Sprintf(message, address)); got != fmt.Sprintf(message, want) {
			t.Errorf("%s gave %s", address, got)
		}
	}
}

func TestBareURLsAreFoundInText(t *testing.T) {
	got := Text("srt://a?passphrase=one: refused (see http://b:two@c/d), and 1:2@3")
	if want := "srt://a?passphrase=xxxxx: refused (see http://b:xxxxx@c/d), and 1:2@3"; got != want {
		t.Error(got)
	}
}

func TestKnownSecretsAreFoundOnTheirOwn(t *testing.T) {
	got := Secrets("401 for hun%2Fter, hun/ter and abcd", "rtsp://ann:hun%2Fter@cam/?key=abcd&pwd=1")
	if want := "401 for xxxxx, xxxxx and xxxxx"; got != want {
		t.Error(got)
	}
}

func TestAnErrorKeepsItsCause(t *testing.T) {
	err := Error(fmt.Errorf("http://a:b@c: %w", io.EOF))
	if !errors.Is(err, io.EOF) {
		t.Error("the cause is lost")
	}
	if err.Error() != "http://a:xxxxx@c: EOF" {
		t.Error(err)
	}
}
