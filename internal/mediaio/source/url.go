package source

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/vtpeer/vtpeer/internal/base/redact"
)

// urlOptions has ffmpeg's input options for each scheme that may be read.
var urlOptions = map[string][]string{
	"http": nil, "https": {"-tls_verify", "1"},
	"rtmp": nil, "rtmps": {"-tls_verify", "1"},
	// Over UDP, a picture whose packets overflow the socket is lost.
	"rtsp": {"-rtsp_flags", "prefer_tcp"},
	"srt":  nil,
}

// networkProtocols are those that the schemes are built on. Without "file", no server can name a local one.
const networkProtocols = "http,https,httpproxy,crypto,rtmp,rtmps,rtp,srt,tcp,tls,udp"

var urlStart = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9+.-]*://`)

func resolveURL[T any](m medium[T], address string, log *slog.Logger) (input[T], error) {
	scheme, rest, _ := strings.Cut(address, "://")
	scheme = strings.ToLower(scheme)
	options, known := urlOptions[scheme]
	if !known {
		schemes := strings.Join(slices.Sorted(maps.Keys(urlOptions)), ", ")
		return input[T]{}, fmt.Errorf("the URLs that can be read are %s; give a file by its path", schemes)
	}
	if !isSoundURL(address) {
		return input[T]{}, errors.New("it is not a valid URL; in a password, write / as %2F, @ as %40 and so on")
	}
	address = scheme + "://" + rest
	job := conversion{
		input: slices.Concat(options, []string{"-i", address}, m.timedFilter), url: address, warn: warnOnce(log),
	}
	open := func(ctx context.Context) (decoder[T], func(), error) {
		child, err := startFFmpeg(ctx, m, job)
		if err != nil {
			return nil, nil, err
		}
		return child, child.close, nil
	}
	return input[T]{kind: kindURL, key: m.noun + " " + address, open: open}, nil
}

// isSoundURL refuses one in which ffmpeg would take a part of the password for the host or the port, and quote it.
func isSoundURL(address string) bool {
	parsed, err := url.Parse(address)
	if err != nil || parsed.Host == "" {
		return false
	}
	masked, err := url.Parse(redact.URL(address))
	return parsed.User == nil || err == nil && masked.Host == parsed.Host
}
