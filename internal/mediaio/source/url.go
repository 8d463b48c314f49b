package source

import (
	"errors"
	"fmt"
	"maps"
	"net/url"
	"path"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/redact"
)

// A server that sends nothing for so long is taken to have gone. A playlist's segments come many seconds apart.
const (
	streamStall = 5 * time.Second
	webStall    = 20 * time.Second
)

// protocol is how URLs of one scheme are read.
type protocol struct {
	// options are ffmpeg's, for the input.
	options []string
	stall   time.Duration
	// mayBeFile is set if a clean end can be the true one.
	mayBeFile bool
}

var (
	// With threads that each take a frame, a decoder holds back a frame for every
	// core. And ffmpeg would study a transport stream for 5 s before it began.
	lowDelay = []string{"-thread_type", "slice", "-analyzeduration", "1500000"}
	verified = []string{"-tls_verify", "1"}
	// ffmpeg can take a broken download up where it stopped.
	resumed = []string{"-reconnect", "1", "-reconnect_delay_max", "2"}
)

// protocols has the schemes that may be read.
var protocols = map[string]protocol{
	"http":  {options: resumed, stall: webStall, mayBeFile: true},
	"https": {options: slices.Concat(resumed, verified), stall: webStall, mayBeFile: true},
	"rtmp":  {options: lowDelay, stall: streamStall},
	"rtmps": {options: slices.Concat(lowDelay, verified), stall: streamStall},
	// Over UDP, a picture whose packets overflow the socket is lost.
	"rtsp": {options: slices.Concat(lowDelay, []string{"-rtsp_flags", "prefer_tcp"}), stall: streamStall},
	"srt":  {options: lowDelay, stall: streamStall},
}

// networkProtocols are those that the schemes are built on. Without "file", no server can name a local one.
const networkProtocols = "http,https,httpproxy,crypto,rtmp,rtmps,rtp,srt,tcp,tls,udp"

var urlStart = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9+.-]*://`)

// IsURL reports whether a source's name stands for one.
func IsURL(name string) bool { return urlStart.MatchString(name) }

// location is a URL that can be read.
type location struct {
	protocol
	address string
}

func parseLocation(address string) (location, error) {
	scheme, rest, _ := strings.Cut(address, "://")
	scheme = strings.ToLower(scheme)
	p, known := protocols[scheme]
	if !known {
		schemes := strings.Join(slices.Sorted(maps.Keys(protocols)), ", ")
		return location{}, fmt.Errorf("the URLs that can be read are %s; give a file by its path", schemes)
	}
	parsed, err := url.Parse(address)
	if err != nil || !hasClearHost(parsed, address) {
		return location{}, errors.New("it is not a valid URL; in a password, write / as %2F, @ as %40 and so on")
	}
	// ffmpeg ends just as cleanly when a live playlist is taken away.
	isPlaylist := slices.Contains([]string{".m3u8", ".mpd"}, path.Ext(parsed.Path))
	p.mayBeFile = p.mayBeFile && !isPlaylist
	return location{p, scheme + "://" + rest}, nil
}

// hasClearHost refuses a URL in which ffmpeg would take a part of the password for the host or the port, and quote it.
func hasClearHost(parsed *url.URL, address string) bool {
	masked, err := url.Parse(redact.URL(address))
	return parsed.Host != "" && (parsed.User == nil || err == nil && masked.Host == parsed.Host)
}
