package iceserver

import (
	"fmt"
	"slices"
	"strings"
)

// maxLinked bounds the sockets that a WHIP endpoint can make its client open.
const maxLinked = 16

var quoted = strings.NewReplacer(`\`, `\\`, `"`, `\"`)

// Link returns the value of the Link header that names the server (RFC 9725, section 4.6).
func (s Server) Link() string {
	link := fmt.Sprintf(`<%s>; rel="ice-server"`, s.URL)
	if s.IsTURN() {
		link += fmt.Sprintf(`; username="%s"; credential="%s"; credential-type="password"`,
			quoted.Replace(s.Username), quoted.Replace(s.Credential))
	}
	return link
}

// FromLinks returns the servers that Link headers (RFC 8288) name. It passes over
// other links, and servers that cannot be used.
func FromLinks(headers []string) (servers []Server) {
	for _, rest := range headers {
		for rest != "" && len(servers) < maxLinked {
			var target string
			var parameters map[string]string
			target, parameters, rest = cutLink(rest)
			if server, ok := fromLink(target, parameters); ok {
				servers = append(servers, server)
			}
		}
	}
	return servers
}

func fromLink(target string, parameters map[string]string) (Server, bool) {
	server, err := Parse(target)
	if err != nil || !slices.Contains(strings.Fields(strings.ToLower(parameters["rel"])), "ice-server") {
		return server, false
	}
	if !server.IsTURN() {
		return server, true
	}
	server.Username, server.Credential = parameters["username"], parameters["credential"]
	kind := parameters["credential-type"]
	byPassword := kind == "" || strings.EqualFold(kind, "password")
	return server, byPassword && server.Username != "" && server.Credential != ""
}

// cutLink reads the first link of a list.
func cutLink(text string) (target string, parameters map[string]string, rest string) {
	_, rest, _ = strings.Cut(text, "<")
	target, rest, _ = strings.Cut(rest, ">")
	parameters = map[string]string{}
	for {
		var more bool
		rest, more = strings.CutPrefix(strings.TrimSpace(rest), ";")
		if !more {
			return target, parameters, rest
		}
		var name, value string
		name, rest = cutToken(rest, "=;,")
		if after, ok := strings.CutPrefix(rest, "="); ok {
			value, rest = cutValue(strings.TrimSpace(after))
		}
		name = strings.ToLower(name)
		if parameters[name] == "" {
			parameters[name] = value
		}
	}
}

func cutToken(text, ends string) (token, rest string) {
	end := strings.IndexAny(text, ends)
	if end < 0 {
		end = len(text)
	}
	return strings.TrimSpace(text[:end]), text[end:]
}

// cutValue reads a token or a quoted string. A string that is never closed counts as empty.
func cutValue(text string) (value, rest string) {
	if !strings.HasPrefix(text, `"`) {
		return cutToken(text, ";,")
	}
	var content []byte
	for i := 1; i < len(text); i++ {
		if text[i] == '"' {
			return string(content), text[i+1:]
		}
		if text[i] == '\\' && i+1 < len(text) {
			i++
		}
		content = append(content, text[i])
	}
	return "", ""
}
