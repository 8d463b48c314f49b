package description_test

import (
	"net/netip"
	"strings"
	"testing"

	"github.com/vtpeer/vtpeer/internal/signaling/description"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

// complete returns the two media sections that local makes of a draft.
func complete(t *testing.T, local description.Local, draft extra) (audio, video string) {
	t.Helper()
	local.Codecs = codecs
	text, err := local.Complete(draft.String())
	want.NoError(t, err)
	audio, video, _ = strings.Cut(text, "m=video")
	return audio, video
}

func TestAnAnswerStatesOurParametersAndNotTheOffers(t *testing.T) {
	echo := extra{audio: "a=fmtp:111 stereo=1;maxaveragebitrate=8000", video: "a=fmtp:96 max-fs=300"}
	audio, video := complete(t, description.Local{Offer: parse(t, echo)}, echo)
	want.Contains(t, audio, "opus/48000/2\r\na=fmtp:111 minptime=10;usedtx=1\r\n")
	want.Lacks(t, audio, "stereo", "PCMU")
	want.Lacks(t, video, "a=fmtp:96")
	want.Contains(t, video, "a=fmtp:97 apt=96\r\n")
}

func TestTheMostVideoIsStatedWhereVideoIsReceived(t *testing.T) {
	local := description.Local{MaxVideoBitrate: 500_000}
	audio, video := complete(t, local, extra{})
	// JSEP makes 544 x 950 - 16000 = 500800 bit/s of the second line.
	want.Contains(t, video, "b=TIAS:500000\r\nb=AS:544\r\n")
	want.Lacks(t, audio, "\nb=")
	_, video = complete(t, local, extra{video: "a=sendonly"})
	want.Lacks(t, video, "\nb=")
	_, video = complete(t, description.Local{}, extra{})
	want.Lacks(t, video, "\nb=")
}

func TestAnOfferHasTheWildcardForCCFBAndAsksForReferenceTimes(t *testing.T) {
	audio, video := complete(t, description.Local{}, extra{video: "a=rtcp-fb:96 ack ccfb|a=rtcp-fb:97 ack ccfb"})
	want.Equal(t, "lines of ccfb", strings.Count(video, "ccfb"), 1)
	want.Contains(t, video, "a=rtcp-fb:* ack ccfb\r\n", "a=rtcp-xr:rcvr-rtt=all\r\n")
	want.Contains(t, audio, "a=rtcp-xr:rcvr-rtt=all\r\n")
}

func TestAnAnswerClaimsOnlyWhatItsSectionWasOffered(t *testing.T) {
	const claims = "a=rtcp-rsize|a=rtcp-fb:* transport-cc"
	offer := parse(t, extra{
		audio: "a=rtcp-fb:* transport-cc", video: claims + "|a=rtcp-xr:rcvr-rtt=sender|" + transportWide,
	})
	audio, video := complete(t, description.Local{Offer: offer}, extra{audio: claims, video: claims})
	want.Lacks(t, audio, "rtcp-rsize", "transport-cc", "rtcp-xr")
	want.Contains(t, video, "a=rtcp-rsize\r\n", "transport-cc", "a=rtcp-xr:rcvr-rtt=sender\r\n")
}

func TestTransportCCCanBeKeptToWhereWeSend(t *testing.T) {
	draft := extra{audio: transportCC + "|a=recvonly", video: transportCC + "|a=sendonly"}
	audio, video := complete(t, description.Local{Offer: parse(t, draft), TransportCCWhereSending: true}, draft)
	want.Lacks(t, audio, "transport-")
	want.Contains(t, video, " transport-cc\r\n", transportWide)
}

func TestSendOnlyAsksForNothing(t *testing.T) {
	local := description.Local{SendOnly: true, MaxVideoBitrate: 500_000}
	audio, video := complete(t, local, extra{audio: "a=recvonly", video: "a=sendrecv"})
	want.Contains(t, audio, "a=inactive\r\n")
	want.Contains(t, video, "a=sendonly\r\n")
	want.Lacks(t, audio+video, "recv", "\nb=", "PCMU")
}

func TestAPublicAddressIsAnnouncedOnceForEachPort(t *testing.T) {
	public := []netip.Addr{netip.MustParseAddr("192.0.2.9"), netip.MustParseAddr("2001:db8::9")}
	hosts := "a=candidate:1 1 udp 9 10.0.0.1 5000 typ host|a=candidate:1 2 udp 9 10.0.0.1 5000 typ host"
	audio, _ := complete(t, description.Local{PublicIPs: public}, extra{audio: hosts})
	want.Contains(t, audio, " 192.0.2.9 5000 typ srflx raddr 10.0.0.1 rport 5000\r\n")
	want.Equal(t, "reflexive candidates", strings.Count(audio, "srflx"), 1)
}
