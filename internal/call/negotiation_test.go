package call_test

import (
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/pion/sdp/v3"

	"github.com/vtpeer/vtpeer/internal/call"
	"github.com/vtpeer/vtpeer/internal/cc"
	"github.com/vtpeer/vtpeer/internal/signaling/sdpfrag"
	"github.com/vtpeer/vtpeer/internal/testutil/calltest"
	"github.com/vtpeer/vtpeer/internal/testutil/logtest"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
	"github.com/vtpeer/vtpeer/sender"
)

// inSection applies an edit to one media section, counted from 1. Section 0 is the session level.
func inSection(index int, change edit) edit {
	return func(description string) string {
		sections := strings.SplitAfter(description, "\nm=")
		sections[index] = change(sections[index])
		return strings.Join(sections, "")
	}
}

func vp8Parameters(parameters string) edit {
	return replacing("VP8/90000", "VP8/90000\r\na=fmtp:96 "+parameters)
}

func TestTwoVtpeersStateTheirOwnTerms(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		p := newPair(t, "delay=10ms")
		p.editOffer = replacing("usedtx=1", "stereo=1", "transport-cc", "x",
			"VP8/90000", "VP8/90000\r\na=fmtp:96 max-fs=99")
		p.negotiate(t)
		for _, description := range []string{p.offer, p.answer} {
			for _, line := range []string{sdp.SDESMidURI, "fb:* ack ccfb", "a=rtcp-rsize", "a=rtcp-xr:rcvr-rtt=all"} {
				want.Equal(t, "sections with "+line, strings.Count(description, line+"\r\n"), 2)
			}
			want.Contains(t, description, "a=fmtp:111 minptime=10;useinbandfec=1;usedtx=1\r\n", " cname:vtpeer\r\n")
			want.Lacks(t, description, "stereo", "max-fs", "96 ack ccfb", "\nb=")
		}
	})
}

func TestAnAnswerToAPlainerOfferClaimsLess(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		p := newPair(t, "delay=10ms")
		p.editOffer = without("rtcp-rsize", "rtcp-xr", sdp.SDESMidURI, sender.FastJoinURI)
		p.negotiate(t)
		want.Lacks(t, p.answer, "rtcp-rsize", "rtcp-xr", sdp.SDESMidURI, "usedtx")
	})
}

func TestTheModeIsFeedbackOnlyWhereThatCanWork(t *testing.T) {
	type terms struct {
		edit edit
		mode string
	}
	forEach(t, map[string]terms{
		"ccfb for one codec":     {replacing("transport-cc", "x", "* ack", "96 ack"), "feedback"},
		"ccfb, and no extension": {without(sdp.TransportCCURI), "feedback"},
		"no extension":           {without("ccfb", sdp.TransportCCURI), "reports"},
		"only the extension":     {without("ccfb", "transport-cc"), "reports"},
		"only for the sound":     {inSection(1, without("ccfb", "transport-")), "reports"},
		"only for RTX":           {without("ccfb", "96 transport-cc"), "reports"},
	}, func(t *testing.T, c terms) {
		p := newPair(t, "delay=10ms")
		p.near.Mode, p.near.Codecs, p.editOffer = cc.ModeFeedback, calltest.Codecs(t, "vp8"), c.edit
		caller, callee := p.negotiate(t)
		want.Equal(t, "the caller's mode", caller.Report().Control.Mode, c.mode)
		want.Equal(t, "the callee's mode", callee.Report().Control.Mode, c.mode)
	})
}

func TestATrackGoesToTheSectionThatCanCarryIt(t *testing.T) {
	forEach(t, map[string]edit{
		"past a rejected one":        replacing("video 9 ", "video 0 "),
		"past one with no bandwidth": replacing("a=mid:", "b=AS:0\r\na=mid:"),
	}, func(t *testing.T, spoil edit) {
		p := newPair(t, "delay=10ms")
		p.near.Video, p.editOffer = []string{call.Filler, call.Filler}, inSection(1, spoil)
		p.negotiate(t)
		sections := strings.Split(p.answer, "\nm=")
		want.Lacks(t, sections[1], "a=send")
		want.Contains(t, sections[2], "a=sendrecv")
	})
}

func TestSectionsWithDifferentParametersKeepTheirOrderOfCodecs(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		p := newPair(t, "delay=10ms")
		p.near.Video, p.near.Codecs = []string{call.Filler, call.Filler}, calltest.Codecs(t, "vp8")
		p.editOffer = func(offer string) string {
			return inSection(1, vp8Parameters("max-fr=10"))(inSection(2, vp8Parameters("max-fr=20"))(offer))
		}
		p.negotiate(t)
		want.Equal(t, "sections that prefer VP8", strings.Count(p.answer, "SAVPF 96 97 116 117 118\r\n"), 2)
	})
}

func TestHeaderExtensionsMayHaveHighIDs(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		p := newPair(t, "rate=1M,delay=200ms")
		p.far.Mode, p.near.Mode, p.editOffer = cc.ModeFeedback, cc.ModeFeedback, replacing("a=extmap:", "a=extmap:2")
		near, _ := p.run(t, 4*time.Second)
		want.AtLeast(t, "frames", near.Received.Video[0].FramesDecoded, 90)
		want.AtLeast(t, "parities", near.Received.Video[0].FECPacketsReceived, 1)
	})
}

// onlyG722 leaves the sound no other codec.
func onlyG722(description string) string {
	description = without(":111 ", "PCM")(description)
	return regexp.MustCompile(`SAVPF 111.*\r`).ReplaceAllString(description, "SAVPF 9\r\na=rtpmap:9 G722/8000\r")
}

func TestACallerGoesOnWithoutAKindThatHasNoCommonCodec(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		var log logtest.Book
		p := newPair(t, "delay=10ms")
		p.near.Log, p.editAnswer = log.Logger(), onlyG722
		near, far := p.run(t, time.Second)
		want.AtLeast(t, "frames", near.Received.Video[0].FramesDecoded, 20)
		want.Len(t, "sounds at the caller", near.Received.Audio, 0)
		want.Len(t, "sounds at the callee", far.Received.Audio, 0)
		want.Contains(t, log.String(), "no common audio codec")
	})
}

func TestAnAnswerWithNoCommonCodecIsRefusedWithOursNamed(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		config := newPair(t, "delay=10ms").near
		config.Codecs = calltest.Codecs(t, "vp8,opus")
		caller, offer, err := call.Offer(t.Context(), config)
		want.NoError(t, err)
		defer caller.Close()
		err = caller.Accept(replacing("VP8/", "H265/")(onlyG722(offer)))
		want.Error(t, err, "needs VP8/90000", "H265/90000", "needs opus/48000/2", "G722/8000")
	})
}

func TestACallerAnswersACounterOfferAndCanStillRestartICE(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		p := newPair(t, "delay=10ms")
		p.far.Caller = true
		server, caller := p.connect(t)
		calltest.WaitForMedia(t, server, caller)
		want.NoError(t, caller.RestartICE(t.Context(), func(local sdpfrag.Fragment) (sdpfrag.Fragment, error) {
			remote, err := server.UpdateICE(local)
			want.NoError(t, err)
			return *remote, nil
		}))
		time.Sleep(time.Second)
		calltest.WaitForMedia(t, server, caller)
	})
}
