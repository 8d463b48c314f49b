package call_test

import (
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/call"
	"github.com/vtpeer/vtpeer/internal/report"
	"github.com/vtpeer/vtpeer/internal/testutil/calltest"
	"github.com/vtpeer/vtpeer/internal/testutil/logtest"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

// The sections of a pair's descriptions, with one video.
const sessionLevel, videoSection, audioSection = 0, 1, 2

func adding(section int, line string) edit {
	return inSection(section, replacing("t=0 0", line+"\r\nt=0 0", "a=mid:", line+"\r\na=mid:"))
}

// sent is what an end sent in a second, once it had settled. Rates are in kbit/s, and only wire counts headers.
type sent struct {
	wire, audio, audioPackets int
	video, frames             []int
}

func measure(c *call.Call) (s sent) {
	const seconds = 3
	time.Sleep(3 * time.Second)
	before := c.Report()
	time.Sleep(seconds * time.Second)
	after := c.Report()
	kbps := func(after, before report.SentAudio) int {
		return (after.BytesSent - before.BytesSent) * 8 / 1000 / seconds
	}
	s.wire, _ = sending(after, before.DurationSeconds, after.DurationSeconds)
	for i, video := range after.Sent.Video {
		s.video = append(s.video, kbps(video.SentAudio, before.Sent.Video[i].SentAudio))
		s.frames = append(s.frames, (video.FramesEncoded-before.Sent.Video[i].FramesEncoded)/seconds)
	}
	for i, audio := range after.Sent.Audio {
		s.audio = kbps(audio, before.Sent.Audio[i])
		s.audioPackets = (audio.PacketsSent - before.Sent.Audio[i].PacketsSent) / seconds
	}
	return s
}

// limited is what the end that reads an edited description is set up with, and what it must then send.
type limited struct {
	edit  edit
	setUp func(*testing.T, *call.Config)
	check func(*testing.T, sent)
}

func withTone(_ *testing.T, config *call.Config) { config.Audio = "tone" }

func onlyTone(_ *testing.T, config *call.Config) {
	config.Video, config.Audio = []string{call.None}, "tone"
}

func twoVideos(_ *testing.T, config *call.Config) { config.Video = []string{call.Filler, call.Filler} }

// inBothRoles runs each case with the limit in the offer, and with it in the answer.
func inBothRoles(t *testing.T, cases map[string]limited) {
	type role struct {
		limited
		inOffer bool
	}
	roles := map[string]role{}
	for name, c := range cases {
		roles[name+" in the offer"], roles[name+" in the answer"] = role{c, true}, role{c, false}
	}
	forEach(t, roles, func(t *testing.T, c role) {
		p := newPair(t, "rate=5M,delay=10ms").silent()
		reader, author, edit := &p.near, &p.far, &p.editAnswer
		if c.inOffer {
			reader, author, edit = &p.far, &p.near, &p.editOffer
		}
		if c.setUp != nil {
			c.setUp(t, reader)
		}
		*edit, author.Video, author.ReceiveVideos = c.edit, []string{call.None}, reader.VideoTracks()
		limited, callee := p.connect(t)
		if c.inOffer {
			limited = callee
		}
		c.check(t, measure(limited))
	})
}

func TestBandwidthLinesAreObeyed(t *testing.T) {
	needsSpeed(t)
	highMinimum := func(_ *testing.T, config *call.Config) {
		config.Bounds.Min, config.Bounds.Start = bitrate.Mbps, bitrate.Mbps
	}
	inBothRoles(t, map[string]limited{
		"AS": {adding(videoSection, "b=AS:200"), nil, func(t *testing.T, s sent) {
			want.Between(t, "kbit/s on the wire", s.wire, 170, 210)
		}},
		"TIAS": {adding(videoSection, "b=TIAS:200000"), nil, func(t *testing.T, s sent) {
			want.Between(t, "kbit/s of video", s.video[0], 180, 204)
		}},
		"the session's AS": {adding(sessionLevel, "b=AS:300"), withTone, func(t *testing.T, s sent) {
			want.Between(t, "kbit/s on the wire", s.wire, 250, 315)
		}},
		"the session's TIAS": {adding(sessionLevel, "b=TIAS:300000"), withTone, func(t *testing.T, s sent) {
			want.Between(t, "kbit/s of video and sound", s.video[0]+s.audio, 260, 306)
		}},
		"the sound's TIAS": {adding(audioSection, "b=TIAS:12000"), withTone, func(t *testing.T, s sent) {
			want.Between(t, "kbit/s of sound", s.audio, 8, 12)
			want.AtLeast(t, "kbit/s of video", s.video[0], 2000)
		}},
		"the sound's AS": {adding(audioSection, "b=AS:30"), withTone, func(t *testing.T, s sent) {
			const leastHeaders = 20 + 8 + 12 + 10
			want.Between(t, "kbit/s of sound and headers", s.audio+s.audioPackets*leastHeaders*8/1000, 15, 30)
		}},
		"one under the minimum": {adding(videoSection, "b=TIAS:200000"), highMinimum, func(t *testing.T, s sent) {
			want.Between(t, "kbit/s of video", s.video[0], 180, 204)
		}},
		"the second video's": {adding(2, "b=TIAS:200000"), twoVideos, func(t *testing.T, s sent) {
			want.AtLeast(t, "kbit/s of the first", s.video[0], 2000)
			want.Between(t, "kbit/s of the second", s.video[1], 180, 204)
		}},
		"an absurd one": {adding(videoSection, "b=AS:99999999999999999999"), nil, func(t *testing.T, s sent) {
			want.AtLeast(t, "kbit/s of video", s.video[0], 2500)
		}},
	})
}

func TestFormatParametersReachTheirOwnTrack(t *testing.T) {
	needsSpeed(t)
	twoClips := func(t *testing.T, config *call.Config) {
		clip := calltest.Y4M(t, 1, calltest.Slide)
		config.Video = []string{clip, clip}
	}
	thinSound := func(t *testing.T, config *call.Config) {
		config.Audio, config.Link = "tone", calltest.Link(t, "rate=150k")
	}
	inBothRoles(t, map[string]limited{
		"the second video's max-fr": {inSection(2, vp8Parameters("max-fr=10")), twoClips, func(t *testing.T, s sent) {
			want.AtLeast(t, "the first's frames a second", s.frames[0], 29)
			want.Between(t, "the second's", s.frames[1], 9, 10)
		}},
		"maxaveragebitrate": {replacing("usedtx=1", "maxaveragebitrate=12000"), onlyTone, func(t *testing.T, s sent) {
			want.Between(t, "kbit/s of sound", s.audio, 8, 12)
		}},
		"a=maxptime": {adding(audioSection, "a=maxptime:20"), thinSound, func(t *testing.T, s sent) {
			want.AtLeast(t, "packets a second", s.audioPackets, 49)
		}},
		"maxptime": {replacing("usedtx=1", "maxptime=20"), thinSound, func(t *testing.T, s sent) {
			want.AtLeast(t, "packets a second", s.audioPackets, 49)
			want.AtLeast(t, "frames a second", s.frames[0], 1)
		}},
	})
}

func TestEachVideoKeepsToItsOwnSectionsFrameSize(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		p := oneWay(t, "delay=10ms", calltest.Y4M(t, 1, calltest.Slide)).silent()
		p.near.Video = append(p.near.Video, p.near.Video[0])
		p.near.Bounds.Start, p.editAnswer = bitrate.Mbps, inSection(1, vp8Parameters("max-fs=99"))
		_, far := p.run(t, time.Second)
		macroblocks := func(v report.ReceivedVideo) int {
			return (v.FrameWidth + 15) / 16 * ((v.FrameHeight + 15) / 16)
		}
		want.Between(t, "the first's macroblocks", macroblocks(far.Received.Video[0]), 50, 99)
		want.Equal(t, "the second's", macroblocks(far.Received.Video[1]), 300)
	})
}

func TestNoBandwidthMeansNothingIsSentAndTheLogSaysWhy(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		var log logtest.Book
		p := newPair(t, "delay=10ms")
		p.editOffer, p.editAnswer = adding(videoSection, "b=AS:0"), adding(audioSection, "b=TIAS:0")
		p.near.Log = log.Logger()
		near, far := p.run(t, time.Second)
		want.Len(t, "videos at the caller", near.Received.Video, 0)
		want.Len(t, "sounds at the caller", near.Received.Audio, 1)
		want.Len(t, "videos at the callee", far.Received.Video, 1)
		want.Len(t, "sounds at the callee", far.Received.Audio, 0)
		want.Contains(t, log.String(), "allows no bandwidth")
	})
}

func TestStatingTheMaximumCostsNoRate(t *testing.T) {
	needsSpeed(t)
	type shape struct {
		link       string
		videos     []string
		priorities []float64
		// percent is the least share that is kept. Under loss, two like calls differ by 4%.
		percent int
	}
	forEach(t, map[string]shape{
		"one video":       {"delay=10ms", []string{call.Filler}, nil, 97},
		"unequal videos":  {"delay=10ms", []string{call.Filler, call.Filler}, []float64{1, 4}, 97},
		"with its repair": {"delay=100ms,send.loss=3%", []string{call.Filler}, nil, 93},
	}, func(t *testing.T, c shape) {
		video := func(stated bool) (kbps int) {
			p := oneWay(t, c.link, call.Filler)
			p.near.Video, p.near.Priority = c.videos, c.priorities
			p.near.Bounds.Max, p.far.ReceiveMax = 500*bitrate.Kbps, 500*bitrate.Kbps
			if !stated {
				p.editAnswer = without("b=TIAS", "b=AS")
			}
			caller, callee := p.connect(t)
			defer callee.Close()
			defer caller.Close()
			want.Contains(t, p.answer, "b=TIAS:500000\r\n")
			for _, track := range measure(caller).video {
				kbps += track
			}
			return kbps
		}
		want.AtLeast(t, "kbit/s of video", video(true), video(false)*c.percent/100)
	})
}

func TestSmaxprIsEchoedAndObeyed(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		p := newPair(t, "rate=5M,delay=10ms").silent()
		p.editOffer = replacing("ccm tmmbr", "ccm tmmbr smaxpr=120")
		_, far := p.run(t, 10*time.Second)
		want.Contains(t, p.answer, "ccm tmmbr smaxpr=120\r\n")
		want.AtLeast(t, "TMMBRs", far.Control.TMMBRReceived, 1)
		want.Between(t, "packets in 10 s", far.Sent.Video[0].PacketsSent, 900, 1200)
	})
}
