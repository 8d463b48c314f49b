package room_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/call"
	"github.com/vtpeer/vtpeer/internal/cc"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

func upTo(rate bitrate.Rate) option { return func(c *call.Config) { c.Bounds.Max = rate } }

// stubborn sends at one rate, whatever it is asked.
func stubborn(c *call.Config) {
	c.Mode, c.Bounds = cc.ModeFeedback, cc.Bounds{Min: bitrate.Mbps, Start: bitrate.Mbps, Max: bitrate.Mbps}
}

func TestALoneViewerSteersThePublisher(t *testing.T) {
	inMeeting(t, func(m *meeting) {
		viewer := m.viewer("rate=2500k/600k@4s/2500k@9s,delay=50ms,queue=2s")
		publisher := m.publisher(goodLink)
		time.Sleep(2 * time.Second)
		want.AtLeast(m, "kbit/s at first", viewer.watch(time.Second).kbps, 1900)
		drop := viewer.watch(3 * time.Second)
		want.Equal(m, "key frames over the drop", drop.keyFrames, 0)
		want.Equal(m, "seconds frozen over the drop", drop.frozen, 0)
		thin := viewer.watch(2 * time.Second)
		want.Between(m, "kbit/s on the thin link", thin.kbps, 420, 600)
		want.AtMost(m, "its queue in ms", thin.queue, 30)
		time.Sleep(3 * time.Second)
		want.AtLeast(m, "kbit/s after the rise", viewer.watch(time.Second).kbps, 1900)

		least := bitrate.Unlimited.Int()
		for _, decision := range publisher.Report().Decisions {
			least = min(least, decision.Bitrate)
		}
		want.AtMost(m, "the publisher's lowest rate, which is the viewer's undershoot", least, 200_000)
	})
}

func TestTheUplinkLimitsThePublisherToo(t *testing.T) {
	inMeeting(t, func(m *meeting) {
		viewer := m.viewer(goodLink)
		m.publisher("rate=500k,delay=20ms")
		time.Sleep(3 * time.Second)
		s := viewer.watch(2 * time.Second)
		want.Between(m, "kbit/s", s.kbps, 350, 500)
		want.AtLeast(m, "frames a second", s.fps, 29)
	})
}

func TestOneSlowViewerOfFiveCostsTheOthersNothing(t *testing.T) {
	needsSpeed(t)
	for name, c := range map[string]struct {
		publisher []option
		// leastFPS is the slow viewer's.
		leastFPS float64
	}{
		"one layer": {nil, 0.3},
		"simulcast": {[]option{simulcast, temporal}, 7},
	} {
		t.Run(name, func(t *testing.T) {
			inMeeting(t, func(m *meeting) {
				m.publisher(goodLink, append(c.publisher, withSound, upTo(800*bitrate.Kbps))...)
				var others []*guest
				for range 4 {
					others = append(others, m.viewer("rate=2M,delay=20ms"))
				}
				time.Sleep(3 * time.Second)
				before := watch(2*time.Second, others...)
				slow := m.viewer("rate=200k,delay=20ms,queue=2s")
				after := watch(3*time.Second, others...)
				later := watch(6*time.Second, append(others, slow)...)
				for i := range others {
					want.AtLeast(m, "kbit/s before", before[i].kbps, 500)
					want.AtLeast(m, "kbit/s as the slow one joins", after[i].kbps, before[i].kbps*95/100)
					want.AtLeast(m, "kbit/s after that", later[i].kbps, before[i].kbps*95/100)
					want.Equal(m, "seconds frozen", after[i].frozen+later[i].frozen, 0)
					want.AtMost(m, "key frames", later[i].keyFrames, 3)
				}
				s := later[len(others)]
				want.AtLeast(m, "the slow one's frames a second", s.fps, c.leastFPS)
				want.AtMost(m, "its queue in ms", s.queue, 100)
				want.AtLeast(m, "its samples of sound", s.samples, 6*47_000)
				want.Equal(m, "the share of those that was concealed", s.concealed, 0)
				view := slow.member.View()
				want.True(m, "it is told that it is limited", view.Slots[0].Limited)
			})
		})
	}
}

func TestAViewerOfAStubbornPublisherShedsLayersAndComesBack(t *testing.T) {
	needsSpeed(t)
	inMeeting(t, func(m *meeting) {
		viewer := m.viewer("rate=2M,delay=20ms,queue=2s")
		m.publisher(goodLink, stubborn, temporal)
		for _, step := range []struct {
			link          bitrate.Rate
			least, utmost float64
		}{{0, 29, 31}, {600 * bitrate.Kbps, 7, 16}, {200 * bitrate.Kbps, 0.2, 2}, {0, 29, 31}} {
			want.NoError(m, viewer.Choke(step.link))
			time.Sleep(4 * time.Second)
			s := viewer.watch(3 * time.Second)
			want.Between(m, fmt.Sprint("frames a second at ", step.link), s.fps, step.least, step.utmost)
			want.AtMost(m, fmt.Sprint("the queue in ms at ", step.link), s.queue, 100)
		}
	})
}

func TestEachLegRepairsItsOwnLosses(t *testing.T) {
	const lossy = "rate=3M,delay=20ms,loss=4%"
	for name, links := range map[string][2]string{"uplink": {lossy, goodLink}, "downlink": {goodLink, lossy}} {
		t.Run(name, func(t *testing.T) {
			inMeeting(t, func(m *meeting) {
				viewer := m.viewer(links[1])
				publisher := m.publisher(links[0], withSound, upTo(600*bitrate.Kbps))
				time.Sleep(4 * time.Second)
				s := viewer.watch(5 * time.Second)
				want.AtLeast(m, "frames a second", s.fps, 28)
				want.Equal(m, "packets lost for good", s.lost, 0)
				want.Equal(m, "key frames", s.keyFrames, 0)
				want.AtMost(m, "the share of sound that was concealed", s.concealed, 0.015)
				asked := publisher.Report().Sent.Video[0].NACKCount > 0
				want.Equal(m, "whether the publisher was asked for packets", asked, links[0] == lossy)
			})
		})
	}
}

func TestViewersThatJoinTogetherShareKeyFrames(t *testing.T) {
	inMeeting(t, func(m *meeting) {
		publisher := m.publisher(goodLink, upTo(300*bitrate.Kbps))
		time.Sleep(time.Second)
		viewers, began := make([]*guest, 12), time.Now()
		for i := range viewers {
			viewers[i] = m.viewer("delay=2ms")
		}
		most := 1 + int(time.Since(began)/(500*time.Millisecond))
		want.Under(m, "half seconds in which they joined", most, len(viewers)/2+1)
		time.Sleep(600 * time.Millisecond)
		for _, s := range watch(time.Second, viewers...) {
			want.AtLeast(m, "frames a second", s.fps, 29)
		}
		want.AtMost(m, "requests for a key frame", publisher.Report().Sent.Video[0].PLICount, most)
	})
}

func TestParticipantsShareAViewersLink(t *testing.T) {
	inMeeting(t, func(m *meeting) {
		viewer := m.viewer("rate=1200k,delay=20ms", threeSlots)
		m.publisher(goodLink)
		m.publisher(goodLink)
		m.publisher(goodLink, func(c *call.Config) { c.Bounds.Start, c.Bounds.Max = 1e5, 1e5 })
		time.Sleep(4 * time.Second)
		before := viewer.Report().Received.Video
		want.AtMost(m, "the queue in ms", viewer.watch(2*time.Second).queue, 60)
		for i, video := range viewer.Report().Received.Video[:2] {
			kbps := (video.BytesReceived - before[i].BytesReceived) * 8 / 2000
			want.Between(m, "kbit/s of each that takes what it is given", kbps, 380, 550)
		}
	})
}
