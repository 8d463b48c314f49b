package description_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/pion/sdp/v3"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/signaling/description"
	"github.com/vtpeer/vtpeer/internal/signaling/sdpfrag"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

const (
	none          = description.Unlimited
	transportWide = "a=extmap:3 " + sdp.TransportCCURI
	transportCC   = "a=rtcp-fb:* transport-cc|" + transportWide
)

var codecs = description.Codecs{
	{Codec: &codec.Codec{Name: "VP8", MimeType: webrtc.MimeTypeVP8, ClockRate: 90000}},
	{Codec: &codec.Codec{
		Name: "opus", MimeType: webrtc.MimeTypeOpus, ClockRate: 48000, Channels: 2, Format: "minptime=10;usedtx=1",
	}},
}

// extra is what a description has beyond the least. Its lines are parted by "|".
type extra struct{ bandwidth, session, audio, video string }

func (e extra) String() string {
	lines := []string{
		"v=0|o=- 1 1 IN IP4 0.0.0.0|s=-", e.bandwidth, "t=0 0|a=group:BUNDLE a v", e.session,
		"m=audio 9 UDP/TLS/RTP/SAVPF 111|a=mid:a|a=rtpmap:111 opus/48000/2", e.audio,
		"m=video 9 UDP/TLS/RTP/SAVPF 96 97 98|a=mid:v|a=rtpmap:96 VP8/90000",
		"a=rtpmap:97 rtx/90000|a=fmtp:97 apt=96|a=rtpmap:98 H264/90000", e.video,
	}
	isBar := func(r rune) bool { return r == '|' }
	return strings.Join(strings.FieldsFunc(strings.Join(lines, "|"), isBar), "\r\n") + "\r\n"
}

func parse(t *testing.T, text any) *description.Session {
	t.Helper()
	session, err := description.Parse(fmt.Sprint(text), codecs)
	want.NoError(t, err)
	return session
}

func TestBandwidthIsReadAtBothLevels(t *testing.T) {
	for lines, wanted := range map[string]description.Bandwidth{
		"":                             {Payload: none, Transport: none},
		"b=AS:200":                     {Payload: none, Transport: 200_000},
		"b=TIAS:150000":                {Payload: 150_000, Transport: none},
		"b=AS:100|b=TIAS:150000":       {Payload: 150_000, Transport: none},
		"b=CT:100|b=TIAS:150000":       {Payload: 150_000, Transport: 100_000},
		"b=AS:300|b=AS:200|b=AS:400":   {Payload: none, Transport: 200_000},
		"b=as: 200":                    {Payload: none, Transport: 200_000},
		"b=AS:0":                       {Payload: none, Transport: 0},
		"b=AS:-1":                      {Payload: none, Transport: none},
		"b=AS:18446744073709552":       {Payload: none, Transport: none}, // times 1000, it wraps to 384
		"b=TIAS:99999999999999999999":  {Payload: none, Transport: none},
		"b=X-AS:1|b=RR:0|b=FUTURE:1:2": {Payload: none, Transport: none},
	} {
		want.Equal(t, "the session's "+lines, parse(t, extra{bandwidth: lines}).Bandwidth, wanted)
		session := parse(t, extra{video: lines})
		want.Equal(t, "the video's "+lines, session.Section("v").Bandwidth, wanted)
		want.Equal(t, "the sound's", session.Section("a").Bandwidth, parse(t, extra{}).Bandwidth)
	}
}

func TestNoBandwidthMeansNoMedia(t *testing.T) {
	session := parse(t, extra{video: "b=TIAS:0"})
	want.Equal(t, "videos wanted", session.Wants(webrtc.RTPCodecTypeVideo), 0)
	want.Equal(t, "sounds wanted", session.Wants(webrtc.RTPCodecTypeAudio), 1)
	want.Contains(t, session.ForPion(), "a=sendonly")
	session = parse(t, extra{bandwidth: "b=AS:0"})
	want.Equal(t, "sounds wanted in the session", session.Wants(webrtc.RTPCodecTypeAudio), 0)
}

func TestFaultsAreNamed(t *testing.T) {
	tooMany := extra{}.String() + strings.Repeat("m=audio 9 RTP/AVP 0\r\n", description.MaxSections)
	for text, wanted := range map[string]string{
		"{}":                               "must begin with v=0",
		extra{video: "b=AS:fast"}.String(): "fast",
		extra{audio: "a=ice-pwd"}.String(): "a=ice-pwd must be",
		tooMany:                            "the limit is 16",
	} {
		_, err := description.Parse(text, codecs)
		want.Error(t, err, wanted)
		want.True(t, "it wraps ErrBad", errors.Is(err, description.ErrBad))
	}
}

func TestFeedbackCountsOnlyWhereItCanWork(t *testing.T) {
	for name, c := range map[string]struct {
		extra
		kind description.Feedback
		has  bool
	}{
		"for our codec":      {extra{video: "a=rtcp-fb:96 ack ccfb"}, description.CCFB, true},
		"for every codec":    {extra{video: "a=rtcp-fb:* ack ccfb"}, description.CCFB, true},
		"untidy":             {extra{video: "a=rtcp-fb:*  CCM  tmmbr "}, description.TMMBR, true},
		"for another codec":  {extra{video: "a=rtcp-fb:98 ack ccfb"}, description.CCFB, false},
		"with a longer name": {extra{video: "a=rtcp-fb:96 ack ccfb2"}, description.CCFB, false},
		"for sound alone":    {extra{audio: "a=rtcp-fb:* ack ccfb"}, description.CCFB, false},
		"with no video":      {extra{audio: "a=rtcp-fb:* ack ccfb", video: "a=inactive"}, description.CCFB, true},
		"with its extension": {extra{video: transportCC}, description.TransportCC, true},
		"with no extension":  {extra{video: "a=rtcp-fb:96 transport-cc"}, description.TransportCC, false},
		"only the extension": {extra{video: transportWide}, description.TransportCC, false},
	} {
		want.Equal(t, name, parse(t, c.extra).HasFeedback(c.kind), c.has)
	}
}

func TestSmaxprIsKeptFromPion(t *testing.T) {
	session := parse(t, extra{video: "a=rtcp-fb:96 ccm tmmbr smaxpr=120|a=rtcp-fb:* ccm tmmbr smaxpr=200"})
	want.Equal(t, "the packet rate", session.MaxPacketRate, 200)
	want.True(t, "it has TMMBR", session.HasFeedback(description.TMMBR))
	want.Lacks(t, session.ForPion(), "smaxpr")
}

func TestReducedSizeNeedsTheWholeBundle(t *testing.T) {
	const line = "a=rtcp-rsize"
	for e, wanted := range map[extra]bool{
		{}: false, {video: line}: false, {audio: line}: true, {audio: line, video: line}: true,
	} {
		want.Equal(t, fmt.Sprintf("%#v", e), parse(t, e).ReducedSize(), wanted)
	}
}

func TestOnlyAListWithoutThemRefusesReferenceTimes(t *testing.T) {
	for e, wanted := range map[extra]bool{
		{}:                                true,
		{video: "a=rtcp-xr:rcvr-rtt=all"}: true,
		{session: "a=rtcp-xr:pkt-loss-rle rcvr-rtt=sender:80"}: true,
		{session: "a=rtcp-xr:voip-metrics"}:                    false,
		{session: "a=rtcp-xr"}:                                 false,
	} {
		want.Equal(t, fmt.Sprintf("%#v", e), parse(t, e).TakesReferenceTimes(), wanted)
	}
}

func TestAMismatchNamesBothEndsCodecs(t *testing.T) {
	const noSound = `no common audio codec: vtpeer needs opus/48000/2, and the peer has "PCMU/8000"`
	text := strings.Replace(extra{}.String(), "SAVPF 111", "SAVPF 0 13", 1)
	session := parse(t, text)
	want.NoError(t, session.CheckUsable())
	want.Equal(t, "the mismatches", fmt.Sprint(session.Mismatches()), "["+noSound+"]")
	want.Contains(t, session.ForPion(), "SAVPF 0\r\n", "a=inactive")

	session = parse(t, strings.Replace(text, "VP8", "VP7", 1))
	want.Error(t, session.CheckUsable(), noSound, "needs VP8/90000", "VP7/90000")
	want.Error(t, parse(t, strings.ReplaceAll(text, " 9 UDP", " 0 UDP")).CheckUsable(), "VP8/90000, opus/48000/2")
}

func TestACodecMayLeaveOutItsRateAndChannels(t *testing.T) {
	for name, usable := range map[string]bool{
		"OPUS": true, "opus/48000": true, "opus/16000/2": false, "opus/48000/6": false,
	} {
		session := parse(t, strings.Replace(extra{}.String(), "opus/48000/2", name, 1))
		want.Equal(t, name, session.Section("a").Usable, usable)
	}
}

func TestRestartReplacesEveryCredentialAndDropsTheCandidates(t *testing.T) {
	const section = "a=ice-ufrag:old|a=candidate:1 1 udp 1 192.0.2.1 5000 typ host|a=end-of-candidates"
	old := extra{session: "a=ice-pwd:old", audio: section, video: section}
	got, err := description.Restart(old.String(), sdpfrag.Credentials{Ufrag: "U", Password: "P"})
	want.NoError(t, err)
	want.Equal(t, "it", got, extra{session: "a=ice-pwd:P", audio: "a=ice-ufrag:U", video: "a=ice-ufrag:U"}.String())
}

func FuzzParse(f *testing.F) {
	f.Add(extra{"b=AS:0", "a=rtcp-xr:rcvr-rtt=all", "a=rtcp-fb:* ccm tmmbr smaxpr=1", transportCC}.String())
	f.Fuzz(func(t *testing.T, text string) {
		session, err := description.Parse(text, codecs)
		if err != nil {
			want.True(t, "the fault wraps ErrBad", errors.Is(err, description.ErrBad))
			return
		}
		if _, err := (description.Local{Offer: session, Codecs: codecs}).Complete(text); err != nil {
			t.Errorf("it was read once, and then: %v", err)
		}
	})
}
