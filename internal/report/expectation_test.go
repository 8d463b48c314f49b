package report

import (
	"fmt"
	"strings"
	"testing"
)

func TestExpectations(t *testing.T) {
	var silent, blank, good Call
	blank.Received.Video = []ReceivedVideo{{}}
	blank.Received.Audio = []ReceivedAudio{{Inbound: Inbound{PacketsLost: 7}, TotalSamplesReceived: 960}}
	unheard, undecoded := silent, silent
	unheard.Sent.Audio, undecoded.Received.Video = []SentAudio{{BytesSent: 99}}, blank.Received.Video
	heard := unheard
	heard.Control = Control{BytesAcknowledged: 1200, TargetBitrate: 1_100_000}
	good.Received.Video = []ReceivedVideo{{FramesDecoded: 300}, {FramesDecoded: 290, FreezeSeconds: 1}}
	for _, c := range []struct {
		text string
		call Call
		want string
	}{
		{"freeze_seconds<=1", good, "<nil>"},
		{" Frames_Decoded >= 290 ", good, "<nil>"},
		{"recoveries==0", good, "<nil>"},
		{"freeze_seconds<1", good, "wanted freeze_seconds<1, measured 1"},
		{"frames_decoded>295", good, "measured 290"},
		{"freeze_seconds<1", blank, "no video was decoded"},
		{"recoveries<1", silent, "no media"},
		{"recoveries<1", unheard, "no media"},
		{"recoveries<1", undecoded, "no media"},
		{"target_bitrate=1.1M", heard, "<nil>"},
		{"control.target_bitrate<900k", heard, "wanted control.target_bitrate<900000, measured 1100000"},
		{"sent.audio.bytes_sent=99", heard, "<nil>"},
		{"frames_encoded>0", heard, "no video was sent"},
		{"received.audio.packets_lost<5", blank, "measured 7"},
		{"concealed_samples<5", good, "no sound was received"},
		{"round_trip_time_ms<50", good, "could not be measured"},
		{"sent.video.freeze_seconds<1", good, "no figure"},
		{"capture_to_playout_p95_ms<50", good, "could not be measured"},
		{"mode=1", good, "no figure"},
		{"freeze_seconds<50ms", good, "no unit"},
		{"freeze_seconds", good, "not a threshold"},
		{"freeze_seconds<1.2.3", good, "not a threshold"},
	} {
		expectation, err := ParseExpectation(c.text)
		if err == nil {
			err = expectation.Check(c.call)
		}
		if !strings.Contains(fmt.Sprint(err), c.want) {
			t.Errorf("%q gave %v, want %q", c.text, err, c.want)
		}
	}
}

func FuzzExpectation(f *testing.F) {
	f.Add("freeze_seconds <= 1.5")
	f.Fuzz(func(t *testing.T, text string) {
		if expectation, err := ParseExpectation(text); err == nil && expectation.Check(Call{}) == nil {
			t.Errorf("a call with no media passes %q", text)
		}
	})
}
