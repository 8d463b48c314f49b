package call_test

import (
	"errors"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/vtpeer/vtpeer/internal/call"
	"github.com/vtpeer/vtpeer/internal/signaling/sdpfrag"
	"github.com/vtpeer/vtpeer/internal/testutil/calltest"
	"github.com/vtpeer/vtpeer/internal/testutil/vnettest"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

var seedOffer = strings.ReplaceAll(`v=0
o=- 1 1 IN IP4 0.0.0.0
s=-
t=0 0
a=group:BUNDLE 0 1
a=fingerprint:sha-256 `+strings.Repeat("AB:", 31)+`AB
a=ice-ufrag:abcd
a=ice-pwd:abcdefghijklmnopqrstuv
m=video 9 UDP/TLS/RTP/SAVPF 96 97
a=mid:0
a=setup:actpass
a=rtcp-mux
a=sendrecv
a=rtpmap:96 VP8/90000
a=rtcp-fb:96 ccm tmmbr smaxpr=120
a=rtcp-fb:96 transport-cc
a=rtpmap:97 rtx/90000
a=fmtp:97 apt=96
a=extmap:1 urn:ietf:params:rtp-hdrext:sdes:mid
a=extmap:2 urn:ietf:params:rtp-hdrext:sdes:rtp-stream-id
a=rid:h send
a=simulcast:send h
a=candidate:1 1 udp 1 198.51.100.1 5000 typ host
m=audio 9 UDP/TLS/RTP/SAVPF 111
a=mid:1
a=recvonly
a=rtpmap:111 opus/48000/2
`, "\n", "\r\n")

// FuzzAnswer takes an offer all the way, and restarts it. A goroutine that outlives the call fails it.
func FuzzAnswer(f *testing.F) {
	f.Add(seedOffer)
	const ssrcs = "a=ssrc-group:FID 1 2\r\na=ssrc:1 msid:a b\r\na=ssrc:2 msid:a b"
	f.Add(strings.Replace(seedOffer, "a=rid:h send\r\na=simulcast:send h", ssrcs, 1))
	f.Fuzz(func(t *testing.T, offer string) {
		synctest.Test(t, func(t *testing.T) {
			_, host := vnettest.Hosts(t)
			c, answer, err := call.Answer(t.Context(), calltest.On(host), offer)
			if offer == seedOffer {
				want.NoError(t, err)
			}
			if err != nil {
				want.True(t, "the offer is blamed for "+err.Error(), errors.Is(err, call.ErrDescription))
				return
			}
			defer c.Close()
			next := sdpfrag.Credentials{Ufrag: "next", Password: "another-password-of-22"}
			local, _ := c.UpdateICE(sdpfrag.Fragment{Credentials: next})
			if offer == seedOffer {
				want.True(t, "ICE restarts", local != nil)
			}
			if local != nil {
				want.Lacks(t, answer, local.Password)
			}
		})
	})
}
