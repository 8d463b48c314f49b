package room_test

import (
	"cmp"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/call"
	"github.com/vtpeer/vtpeer/internal/codec/registry"
	"github.com/vtpeer/vtpeer/internal/mediaio/analyze"
	"github.com/vtpeer/vtpeer/internal/testutil/calltest"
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

func TestAPublisherThatCallsAgainReplacesItsSilentSelf(t *testing.T) {
	inMeeting(t, func(m *meeting) {
		viewer := m.viewer(goodLink)
		m.publisher("delay=20ms,outage=60s@1s")
		m.publisher(goodLink)
		want.Equal(m, "who is in the slot while both send", viewer.holders("video"), "[2]")
		time.Sleep(3 * time.Second)
		want.Equal(m, "who is in it then", viewer.holders("video"), "[3]")
		want.AtLeast(m, "frames a second", viewer.watch(time.Second).fps, 29)
	})
}

func TestAScreenHoldsTheLastSlotWhileItIsOn(t *testing.T) {
	inMeeting(t, func(m *meeting) {
		viewer, publisher := m.viewer(goodLink, threeSlots), m.publisher(goodLink, twoVideos, upTo(300*bitrate.Kbps))
		time.Sleep(time.Second)
		want.Equal(m, "who is in the slots", viewer.holders("video"), "[2 0 2]")
		want.Len(m, "videos that came", viewer.Report().Received.Video, 2)
		for _, mid := range []string{"0", "1", "no such"} {
			publisher.member.SetOff(mid, true)
		}
		want.Equal(m, "who is in them with both off", viewer.holders("video"), "[2 0 0]")
	})
}

func TestWhatAWatcherSendsReachesNobody(t *testing.T) {
	inMeeting(t, func(m *meeting) {
		participant := m.join(goodLink)
		m.guest.WatchOnly = true
		watcher := m.join(goodLink)
		time.Sleep(time.Second)
		seen := watch(time.Second, participant, watcher)
		want.Equal(m, "the participant's frames", seen[0].frames, 0)
		want.AtLeast(m, "the watcher's", seen[1].frames, 29)
		view := participant.member.View()
		want.Equal(m, "viewers", view.Viewers, 1)
	})
}

func only(t *testing.T, names string) option {
	return func(c *call.Config) { c.Codecs = calltest.Codecs(t, names) }
}

func TestOneViewerGetsEveryCodecInTurn(t *testing.T) {
	inMeeting(t, func(m *meeting) {
		viewer := m.viewer(goodLink)
		for _, entry := range registry.Of(videoKind) {
			if entry.Video.AppendFiller == nil {
				continue
			}
			publisher := m.publisher(goodLink, only(t, entry.Name), upTo(300*bitrate.Kbps))
			time.Sleep(500 * time.Millisecond)
			want.AtLeast(m, "frames a second of "+entry.Name, viewer.watch(time.Second).fps, 29)
			want.Equal(m, "the codec", viewer.Report().Received.Video[0].Codec, entry.Name)
			publisher.leave()
		}
	})
}

func TestACodecThatAViewerLacks(t *testing.T) {
	inMeeting(t, func(m *meeting) {
		viewer := m.viewer(goodLink, only(t, "vp9"))
		flexible := m.publisher(goodLink)
		want.AtLeast(m, "frames from a publisher that has a choice", viewer.watch(time.Second).frames, 20)
		flexible.leave()

		m.publisher(goodLink, only(t, "vp8"))
		time.Sleep(time.Second)
		view := viewer.member.View()
		want.Equal(m, "the problem", view.Slots[0].Problem, "Ann sends VP8, which this end does not take")
		_, err := m.tryToJoin(goodLink, takesOnly, only(t, "vp9"))
		want.Error(m, err, call.ErrDescription.Error(), "no common video codec", "sends VP8")
	})
}

func TestAParticipantIsRecordedAndReported(t *testing.T) {
	inMeeting(t, func(m *meeting) {
		folder := m.TempDir()
		m.server.Record, m.server.Room = filepath.Join(folder, "ann.y4m"), "weekly"
		publisher := m.publisher("rate=3M,delay=20ms,loss=3%", withSound, upTo(300*bitrate.Kbps))
		time.Sleep(3 * time.Second)
		publisher.leave()
		figures := publisher.served.Report()
		want.Equal(m, "its room", figures.Member.Room, "weekly")
		// A loss in the handshake lets one end connect before the other, so the count is not fixed.
		counted := figures.Received.Video[0].FramesDecoded
		want.Between(m, "frames in the report", counted, 70, publisher.Report().Sent.Video[0].FramesEncoded)
		want.AtLeast(m, "packets of sound", figures.Received.Audio[0].PacketsReceived, 110)
		video, fault, err := analyze.Read(m.Context(), filepath.Join(folder, "ann.webm"))
		want.NoError(m, cmp.Or(err, fault))
		want.Between(m, "frames in the recording", len(video.Frames), counted-10, counted)
	})
}

func TestEachVideoIsRecordedOnceWhateverItsEncodings(t *testing.T) {
	inMeeting(t, func(m *meeting) {
		m.server.Record = filepath.Join(m.TempDir(), "ann.webm")
		publisher := m.publisher(goodLink, twoVideos, simulcast)
		time.Sleep(2 * time.Second)
		publisher.leave()
		want.Over(m, "streams received", len(publisher.served.Report().Received.Video), 2)
		file, err := os.ReadFile(m.server.Record)
		want.NoError(m, err)
		want.Equal(m, "tracks in the header", strings.Count(string(file), "V_VP8"), 2)
	})
}
