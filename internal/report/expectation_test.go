package report

import (
	"fmt"
	"strings"
	"testing"
)

func TestExpectations(t *testing.T) {
	var silent, blank, good Call
	blank.Received.Video = []ReceivedVideo{{}}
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
