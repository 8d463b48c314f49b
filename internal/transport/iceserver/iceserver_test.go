package iceserver_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/vtpeer/vtpeer/internal/testutil/want"
	"github.com/vtpeer/vtpeer/internal/transport/iceserver"
)

func TestParse(t *testing.T) {
	for text, wanted := range map[string]string{
		"stun:example.org":               "stun:example.org:3478",
		"TURN://[2001:db8::1]":           "turn:[2001:db8::1]:3478?transport=udp",
		"turn:example.org?transport=tcp": "turn:example.org:3478?transport=tcp",
		"turns:example.org":              "turns:example.org:5349?transport=tcp",
	} {
		got, err := iceserver.Parse(text)
		want.NoError(t, err)
		want.Equal(t, text, got.URL, wanted)
	}
	for text, wanted := range map[string]string{
		"turn:me:secret@example.org":      "credentials",
		"stun:example.org:70000":          "no port 70000",
		"stuns:example.org":               "use TURN",
		"turns:example.org?transport=udp": "DTLS",
		"stun:[::1]x":                     "only a port",
		"stun:a>b":                        "not a host",
		"http:example.org":                "scheme",
	} {
		_, err := iceserver.Parse(text)
		want.Error(t, err, wanted)
	}
}

var links = []string{
	`<https://example.org/a,b>; rel="next", <stun:one.example>;REL=ice-server`,
	`<turn:two.example?transport=tcp>; rel="other ice-server"; username="a;b, c"; ` +
		`credential="p\"\\w"; credential-type="password", ` +
		`<turns:three.example> ; rel = "ice-server" ; username=u ; credential=p`,
	`<turn:no-credentials.example>; rel="ice-server"`,
	`<turn:oauth.example>; rel="ice-server"; username="u"; credential="p"; credential-type="oauth"`,
	`<turn:cut-short.example>; rel="ice-server"; username="u"; credential="p`,
	`<stun:no-relation.example>`,
}

func TestFromLinksKeepsTheServersThatCanBeUsed(t *testing.T) {
	var got []string
	for _, s := range iceserver.FromLinks(links) {
		got = append(got, fmt.Sprintf("%s|%s|%s", s.URL, s.Username, s.Credential))
	}
	wanted := []string{
		"stun:one.example:3478||",
		`turn:two.example:3478?transport=tcp|a;b, c|p"\w`,
		"turns:three.example:5349?transport=tcp|u|p",
	}
	if !slices.Equal(got, wanted) {
		t.Errorf("got %q", got)
	}
	if many := iceserver.FromLinks(slices.Repeat(links, 100)); len(many) != 16 {
		t.Errorf("%d servers were kept", len(many))
	}
}

func FuzzFromLinks(f *testing.F) {
	for _, link := range links {
		f.Add(link)
	}
	f.Fuzz(func(t *testing.T, header string) {
		for _, server := range iceserver.FromLinks([]string{header}) {
			if again := iceserver.FromLinks([]string{server.Link()}); !slices.Equal(again, []iceserver.Server{server}) {
				t.Errorf("%+v came back as %+v", server, again)
			}
		}
	})
}

func FuzzParse(f *testing.F) {
	f.Add("turn:[::1]:1?transport=tcp")
	f.Add("stun://example.org")
	f.Fuzz(func(t *testing.T, text string) {
		if server, err := iceserver.Parse(text); err == nil {
			again, err := iceserver.Parse(server.URL)
			want.NoError(t, err)
			want.Equal(t, "the server, parsed again", again, server)
		}
	})
}
