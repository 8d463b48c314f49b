package call_test

import (
	"os"
	"path"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/call"
	"github.com/vtpeer/vtpeer/internal/codec/registry"
	"github.com/vtpeer/vtpeer/internal/testutil/calltest"
	"github.com/vtpeer/vtpeer/internal/testutil/logtest"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
	"github.com/vtpeer/vtpeer/sender"
)

func listed(t *testing.T, list string) registry.List {
	if list == "" {
		return nil
	}
	return calltest.Codecs(t, list)
}

func TestOneEndsListChoosesForBoth(t *testing.T) {
	type lists struct{ caller, callee, callerSends, calleeSends string }
	forEach(t, map[string]lists{
		"neither's":             {"", "", "VP8", "VP8"},
		"the caller's":          {"vp9,vp8", "", "VP9", "VP9"},
		"the callee's":          {"", "h264,vp8", "H264", "H264"},
		"what both have":        {"av1,h265,vp8", "vp9,h265", "H265", "H265"},
		"each its own":          {"vp8,vp9", "vp9,vp8", "VP8", "VP9"},
		"one that is decodable": {"h265,vp9", "", "H265", "VP9"},
	}, func(t *testing.T, c lists) {
		p := newPair(t, "delay=10ms").silent()
		p.near.Codecs, p.far.Codecs = listed(t, c.caller), listed(t, c.callee)
		near, far := p.run(t, time.Second)
		want.Equal(t, "what the caller sent", near.Sent.Video[0].Codec, c.callerSends)
		want.Equal(t, "what the callee got", far.Received.Video[0].Codec, c.callerSends)
		want.Equal(t, "what the caller got", near.Received.Video[0].Codec, c.calleeSends)
	})
}

// The payload types are 104 for H.264, 96 for VP8, 0 for PCMU and 111 for Opus.
func TestAnAnswerPrefersWhatItsRecordingCanHold(t *testing.T) {
	forEach(t, map[string][2]string{
		"far.mkv":  {"104", "0"},
		"far.webm": {"96", "111"},
		"far.ivf":  {"96", "0"},
		"far.ogg":  {"104", "111"},
	}, func(t *testing.T, first [2]string) {
		p := newPair(t, "delay=10ms")
		p.near.Codecs, p.far.NoDecode = listed(t, "h264,vp8,pcmu,opus"), true
		p.far.Record = filepath.Join(t.TempDir(), path.Base(t.Name()))
		p.negotiate(t)
		want.Contains(t, p.answer, "SAVPF "+first[0]+" ", "SAVPF "+first[1]+" ")
	})
}

func TestAnAnswerPutsEachCodecsRTXAfterIt(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		p := newPair(t, "delay=10ms")
		p.far.Codecs = listed(t, "h265,vp8")
		p.negotiate(t)
		want.Contains(t, p.answer, "SAVPF 124 125 126 127 96 97 116 117 118\r\n")
	})
}

func TestFECNeedsFramesThatAreNumbered(t *testing.T) {
	forEach(t, map[string]bool{"vp8": true, "vp9": true, "h264": false, "av1": false}, func(t *testing.T, protects bool) {
		p := oneWay(t, "rate=1M,delay=150ms,send.loss=5%", call.Filler).silent()
		p.near.Codecs, p.editOffer = listed(t, path.Base(t.Name())), without(sender.DependencyDescriptorURI)
		near, _ := p.run(t, 3*time.Second)
		want.Equal(t, "there were parities", near.Sent.Video[0].FECPacketsSent > 0, protects)
	})
}

func TestFillerInEveryCodecIsRepairedAndCounted(t *testing.T) {
	cases := map[string]registry.Entry{}
	for _, entry := range registry.All() {
		if entry.Video != nil {
			cases[entry.Name] = entry
		}
	}
	forEach(t, cases, func(t *testing.T, entry registry.Entry) {
		p := oneWay(t, "rate=1M,delay=15ms,send.loss=4%", call.Filler).silent()
		p.near.Codecs = registry.List{entry}
		_, far := p.run(t, 4*time.Second)
		video := far.Received.Video[0]
		want.AtLeast(t, "frames", video.FramesDecoded, 100)
		want.AtLeast(t, "NACKs", video.NACKCount, 1)
		want.AtMost(t, "key frames", video.KeyFramesDecoded, 2)
		want.Equal(t, "they went to a decoder", video.FramesUndecoded == 0, entry.Available)
		want.Over(t, "the width", video.FrameWidth, 0)
	})
}

func TestAStreamThatIsNotDecodedIsStillTimedAndRecorded(t *testing.T) {
	type reason struct {
		codecs    string
		onPurpose bool
	}
	forEach(t, map[string]reason{
		"no decoder": {"h265", false}, "on purpose": {"vp8", true},
	}, func(t *testing.T, c reason) {
		var log logtest.Book
		p := oneWay(t, "delay=10ms", call.Filler)
		p.near.Codecs, p.far.NoDecode, p.far.Log = listed(t, c.codecs), c.onPurpose, log.Logger()
		p.far.Record = filepath.Join(t.TempDir(), "call.mkv")
		_, far := p.run(t, 2*time.Second)
		video := far.Received.Video[0]
		want.AtLeast(t, "frames that went to no decoder", video.FramesUndecoded, 50)
		want.Between(t, "frames a second", video.FramesPerSecond, 28, 32)
		want.Equal(t, "sound was decoded", far.Received.Audio[0].TotalAudioEnergy > 0, !c.onPurpose)
		want.Equal(t, "the log has a reason", strings.Contains(log.String(), "no decoder for H265"), !c.onPurpose)
		file, err := os.Stat(p.far.Record)
		want.NoError(t, err)
		want.AtLeast(t, "the file's bytes", int(file.Size()), video.BytesReceived*3/4)
	})
}

func TestAnEndThatCannotEncodeThePeersCodecOnlyReceives(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		var log logtest.Book
		p := newPair(t, "delay=10ms").silent()
		p.near.Codecs, p.far.Video, p.far.Log = listed(t, "h265"), []string{"pattern"}, log.Logger()
		near, far := p.run(t, time.Second)
		want.AtLeast(t, "frames at the callee", far.Received.Video[0].FramesDecoded, 20)
		want.Len(t, "videos at the caller", near.Received.Video, 0)
		want.Contains(t, log.String(), "takes no codec that can be sent")

		p.near.Video = []string{call.None}
		viewer, offer, err := call.Offer(t.Context(), p.near)
		want.NoError(t, err)
		defer viewer.Close()
		_, _, err = call.Answer(t.Context(), p.far, offer)
		want.Error(t, err, "no common video codec: vtpeer needs VP8/90000 or ", `the peer has "H265/90000`)
	})
}

func TestEachSectionGetsACodecThatItLists(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		p := newPair(t, "delay=10ms").silent()
		p.near.Video, p.far.Video = []string{call.Filler, call.Filler}, []string{call.Filler, call.Filler}
		p.editOffer = inSection(2, func(section string) string {
			return regexp.MustCompile(`SAVPF .*\r`).ReplaceAllString(section, "SAVPF 124 125\r")
		})
		near, far := p.run(t, time.Second)
		want.Len(t, "videos at the caller", near.Received.Video, 2)
		for i, name := range []string{"VP8", "H265"} {
			want.Equal(t, "the codec at the caller", near.Received.Video[i].Codec, name)
			want.Equal(t, "the codec at the callee", far.Received.Video[i].Codec, name)
		}
	})
}

// Pion keeps only the formats that it was told of, if any other matches, as RED does.
func TestAProfileThatWeDoNotOfferIsStillAnswered(t *testing.T) {
	type lines struct{ offered, answered string }
	forEach(t, map[string]lines{
		"High 4:4:4":    {"packetization-mode=1;profile-level-id=f4001f", "packetization-mode=1;profile-level-id=f4001f"},
		"no mode":       {"profile-level-id=42c01e", "packetization-mode=0;profile-level-id=42c01e"},
		"no parameters": {"x=y", "packetization-mode=0;profile-level-id=4200"},
	}, func(t *testing.T, c lines) {
		p := oneWay(t, "delay=10ms", call.Filler).silent()
		p.near.Codecs = listed(t, "h264")
		p.editOffer = func(offer string) string {
			offer = regexp.MustCompile(`SAVPF 102 .*\r`).ReplaceAllString(offer, "SAVPF 102 103 116 117 118\r")
			return regexp.MustCompile(`fmtp:102 .*\r`).ReplaceAllString(offer, "fmtp:102 "+c.offered+"\r")
		}
		_, far := p.run(t, time.Second)
		want.Contains(t, p.answer, "SAVPF 102 103 ", "a=fmtp:102 "+c.answered)
		want.AtLeast(t, "frames", far.Received.Video[0].FramesDecoded, 20)
	})
}

func TestAModeThatCannotBeCarriedIsNamed(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		p := newPair(t, "delay=10ms")
		p.near.Codecs = listed(t, "h264")
		caller, offer, err := call.Offer(t.Context(), p.near)
		want.NoError(t, err)
		defer caller.Close()
		_, _, err = call.Answer(t.Context(), p.far, replacing("mode=1", "mode=2", "mode=0", "mode=2")(offer))
		want.Error(t, err, "no common video codec", "H264/90000 with ", "packetization-mode=2")
	})
}

func TestLatticesSayThatTheyNeedVP8(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		var log logtest.Book
		p := newPair(t, "delay=10ms")
		p.near.Video, p.near.Lattice, p.near.Log = []string{"pattern"}, sender.LatticeOptions{Shape: "2x2"}, log.Logger()
		p.far.Codecs = listed(t, "vp9")
		p.negotiate(t)
		want.Contains(t, log.String(), "lattice mode needs VP8")
	})
}

func TestTemporalLayersGetOverLossesWithNoKeyFrame(t *testing.T) {
	needsSpeed(t)
	inVirtualTime(t, func(t *testing.T) {
		p := oneWay(t, "rate=500k,delay=25ms,send.loss=6%,burst=4", calltest.Y4M(t, 30, calltest.Camera()))
		p.near.TemporalLayers, p.editOffer = 3, without(" nack\r")
		caller, callee := p.connect(t)
		time.Sleep(time.Second) // the first key frame may itself be hit
		video, _ := during(callee, 4*time.Second)
		sent := caller.Report().Sent.Video[0]
		want.Equal(t, "layers", sent.TemporalLayers, 3)
		want.AtLeast(t, "recovery frames", sent.RecoveryFramesEncoded, 1)
		want.Equal(t, "key frames", video.KeyFramesDecoded, 0)
		want.AtLeast(t, "frames", video.FramesDecoded, 60)
	})
}
