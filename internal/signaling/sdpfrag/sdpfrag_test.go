package sdpfrag_test

import (
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/vtpeer/vtpeer/internal/signaling/sdpfrag"
)

const (
	host = "candidate:1 1 udp 2122260223 192.0.2.1 61764 typ host"
	// description has its transport in its second section, and a password at the session level.
	description = "v=0\r\na=group:BUNDLE v a\r\na=ice-pwd:shared\r\n" +
		"m=audio 9 UDP/TLS/RTP/SAVPF 111\r\na=mid:a\r\na=ice-ufrag:one\r\na=" + host + "\r\n" +
		"m=video 9 UDP/TLS/RTP/SAVPF 96\r\na=mid:v\r\na=ice-ufrag:two\r\na=" + host + "\r\na=end-of-candidates\r\n"
)

func TestParse(t *testing.T) {
	for text, want := range map[string]sdpfrag.Fragment{
		description:                          {Credentials: sdpfrag.Credentials{Ufrag: "two", Password: "shared"}, Kind: "video", Mid: "v", Candidates: []string{host}, Complete: true},
		"\uFEFFa=ice-ufrag:u\n\na=ice-pwd:p": {Credentials: sdpfrag.Credentials{Ufrag: "u", Password: "p"}},
		"a=" + host:                          {Candidates: []string{host}},
	} {
		if got, err := sdpfrag.Parse(text); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%q gave %+v, %v", text, got, err)
		}
	}
}

func TestFaultsAreNamed(t *testing.T) {
	var flood strings.Builder
	for port := range sdpfrag.MaxCandidates + 1 {
		fmt.Fprintf(&flood, "a=candidate:1 1 udp 1 192.0.2.1 %d typ host\n", port)
	}
	for text, want := range map[string]string{
		" \r\n": "empty", `{"candidate": ""}`: "not a line of SDP", "a=candidate:1 1 udp": "not an ICE candidate",
		"a=candidate:1 1 udp 1 192.0.2.1 65536 typ host": "port", "a=ice-pwd:two words": "a=ice-pwd must be", flood.String(): "limit of 256",
	} {
		if _, err := sdpfrag.Parse(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40q gave %v, want %q", text, err, want)
		}
	}
}

func TestRestartReplacesEveryCredentialAndDropsTheCandidates(t *testing.T) {
	got := sdpfrag.Credentials{Ufrag: "U", Password: "P"}.Restart(description)
	if strings.Count(got, "a=ice-ufrag:U\r\n") != 2 || !strings.Contains(got, "a=ice-pwd:P\r\nm=audio") || strings.Contains(got, "candidate") {
		t.Error(got)
	}
}

func FuzzParse(f *testing.F) {
	f.Add(description)
	f.Add("a=ice-ufrag:u\na=ice-pwd:p\na=" + host)
	f.Fuzz(func(t *testing.T, text string) {
		first, err := sdpfrag.Parse(text)
		if err != nil {
			return
		}
		second, err := sdpfrag.Parse(first.String())
		if second.Kind = first.Kind; err != nil || !reflect.DeepEqual(first, second) {
			t.Errorf("%+v came back as %+v, %v", first, second, err)
		}
	})
}
