package whip

import (
	"errors"
	"io"
	"net"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/pion/sdp/v3"
)

const retryInterval = 250 * time.Millisecond

// temporaryStatuses may give way to an answer if the offer is made again.
var temporaryStatuses = []int{
	// The stream is not there yet. WHEP prescribes 409, and MediaMTX and others give 404.
	http.StatusNotFound, http.StatusConflict, http.StatusTooEarly,
	// The server is busy, or its proxy is up before it.
	http.StatusTooManyRequests, http.StatusBadGateway, http.StatusServiceUnavailable, http.StatusGatewayTimeout,
}

// retryAfter reports whether a failure may pass, and how long to leave it.
func retryAfter(refusal reply, err error) (pause time.Duration, temporary bool) {
	if slices.Contains(temporaryStatuses, refusal.status) {
		value := refusal.header.Get("Retry-After")
		if seconds, err := strconv.ParseUint(value, 10, 32); err == nil {
			pause = time.Duration(seconds) * time.Second
		} else if date, err := http.ParseTime(value); err == nil {
			pause = time.Until(date)
		}
		return max(pause, retryInterval), true
	}
	failure, _ := errors.AsType[*net.OpError](err)
	unreachable := failure != nil && failure.Op == "dial"
	// A container's port proxy accepts, and then drops, connections to a server that is not up.
	dropped := errors.Is(err, io.EOF) || errors.Is(err, syscall.ECONNRESET)
	return retryInterval, unreachable || dropped
}

// advise returns what the user can do about a refusal, or should know of it, in brackets.
func (e Endpoint) advise(refusal reply, offer string) string {
	var advice string
	switch {
	case refusal.deniesAccess() && e.credentials() != "" && !refusal.authorized:
		advice = e.explainOtherHost(refusal.from)
	case refusal.status == http.StatusUnauthorized && e.credentials() == "password":
		advice = "check the URL's user and password"
	case refusal.status == http.StatusUnauthorized:
		advice = "pass the server's token with --token"
	case slices.Contains(temporaryStatuses, refusal.status):
		return ""
	default:
		// Servers refuse a codec with all manner of statuses, and seldom say which they were offered.
		codecs := codecsOf(offer)
		if len(codecs) == 0 {
			return ""
		}
		advice = "the offer had " + strings.Join(codecs, ", ")
	}
	return " (" + advice + ")"
}

// codecsOf lists the codecs of a description, without the formats that only repair them.
func codecsOf(description string) (codecs []string) {
	var parsed sdp.SessionDescription
	if parsed.UnmarshalString(description) != nil {
		return nil
	}
	for _, media := range parsed.MediaDescriptions {
		for _, attribute := range media.Attributes {
			_, format, _ := strings.Cut(attribute.Value, " ")
			name, _, _ := strings.Cut(strings.Replace(format, "opus", "Opus", 1), "/")
			repairs := slices.Contains([]string{"rtx", "red", "ulpfec", "flexfec-03"}, strings.ToLower(name))
			if attribute.Key == "rtpmap" && !repairs && !slices.Contains(codecs, name) {
				codecs = append(codecs, name)
			}
		}
	}
	return codecs
}
