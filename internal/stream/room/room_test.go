package room_test

import (
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

func TestParticipantsSeeAndHearEachOther(t *testing.T) {
	inMeeting(t, func(m *meeting) {
		ann, bob := m.join(goodLink, withSound), m.join(goodLink, withSound)
		time.Sleep(time.Second)
		for _, s := range watch(time.Second, ann, bob) {
			want.AtLeast(m, "frames a second", s.fps, 29)
			want.AtLeast(m, "samples of sound", s.samples, 47_000)
			want.Equal(m, "the share that was concealed", s.concealed, 0)
		}
		want.Equal(m, "who is in Ann's video slot", ann.holders("video"), "[2]")
		want.Equal(m, "who is in Bob's audio slot", bob.holders("audio"), "[1]")
	})
}

func TestAViewerComesFirstAndOutlastsThePublisher(t *testing.T) {
	inMeeting(t, func(m *meeting) {
		viewer := m.viewer(goodLink)
		for range 3 {
			publisher := m.publisher(goodLink, withSound, temporal)
			time.Sleep(500 * time.Millisecond)
			s := viewer.watch(time.Second)
			want.AtLeast(m, "frames a second", s.fps, 29)
			want.AtLeast(m, "samples of sound", s.samples, 47_000)
			publisher.leave()
			want.Equal(m, "who is in the slot", viewer.holders("video"), "[0]")
		}
		received := viewer.Report().Received
		want.Len(m, "videos", received.Video, 1)
		want.Equal(m, "packets that seemed lost", received.Video[0].PacketsLost+received.Audio[0].PacketsLost, 0)
	})
}
