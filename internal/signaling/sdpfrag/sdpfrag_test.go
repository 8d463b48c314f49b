package sdpfrag_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/vtpeer/vtpeer/internal/signaling/sdpfrag"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

const (
	host = "candidate:1 1 udp 2122260223 192.0.2.1 61764 typ host"
	// description has its transport in its second section, and a password at the session level.
	description = "v=0\r\na=group:BUNDLE v a\r\na=ice-pwd:shared\r\n" +
		"m=audio 9 UDP/TLS/RTP/SAVPF 111\r\na=mid:a\r\na=ice-ufrag:one\r\na=" + host + "\r\n" +
		"m=video 9 UDP/TLS/RTP/SAVPF 96\r\na=mid:v\r\na=ice-ufrag:two\r\na=" + host + "\r\na=end-of-candidates\r\n"
)

func TestParse(t *testing.T) {
	for text, wanted := range map[string]sdpfrag.Fragment{
		description: {
			Credentials: sdpfrag.Credentials{Ufrag: "two", Password: "shared"},
			Kind:        "video", Mid: "v", Candidates: []string{host}, Complete: true,
		},
		"\uFEFFa=ice-ufrag:u\n\na=ice-pwd:p": {Credentials: sdpfrag.Credentials{Ufrag: "u", Password: "p"}},
		"a=" + host:                          {Candidates: []string{host}},
	} {
		got, err := sdpfrag.Parse(text)
		want.NoError(t, err)
		want.Equal(t, text, fmt.Sprintf("%#v", got), fmt.Sprintf("%#v", wanted))
	}
}

func TestFaultsAreNamed(t *testing.T) {
	var flood strings.Builder
	for port := range sdpfrag.MaxCandidates + 1 {
		fmt.Fprintf(&flood, "a=candidate:1 1 udp 1 192.0.2.1 %d typ host\n", port)
	}
	for text, wanted := range map[string]string{
		" \r\n":               "empty",
		`{"candidate": ""}`:   "not a line of SDP",
		"m=smell 9 RTP/AVP 0": "smell",
		"a=candidate:1 1 udp": "not an ICE candidate",
		"a=candidate:1 1 udp 1 192.0.2.1 65536 typ host": "port",
		"a=ice-pwd:two words":                            "a=ice-pwd must be",
		flood.String():                                   "limit of 256",
	} {
		_, err := sdpfrag.Parse(text)
		want.Error(t, err, wanted)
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
		want.NoError(t, err)
		second.Kind = first.Kind
		want.Equal(t, "read again", fmt.Sprintf("%#v", second), fmt.Sprintf("%#v", first))
	})
}
