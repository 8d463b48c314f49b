package room_test

import (
	"fmt"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/call"
	"github.com/vtpeer/vtpeer/internal/report"
	"github.com/vtpeer/vtpeer/internal/stream/room"
	"github.com/vtpeer/vtpeer/internal/testutil/calltest"
	"github.com/vtpeer/vtpeer/internal/testutil/vnettest"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

// These tests make whole calls through a room, in virtual time. A goroutine that outlives its call fails them.

const videoKind = webrtc.RTPCodecTypeVideo

// goodLink is one that holds nobody back.
const goodLink = "rate=10M,delay=20ms"

// meeting is a room on a server, and a host for all who call it.
type meeting struct {
	*testing.T
	room           *room.Room
	server, client call.Config
	// guest is what the next to join is admitted as.
	guest   room.Guest
	present map[*call.Call]bool
}

func newMeeting(t *testing.T) *meeting {
	server, client := vnettest.Hosts(t)
	m := &meeting{
		T: t, room: room.New(), guest: room.Guest{Name: "Ann"}, present: map[*call.Call]bool{},
		server: calltest.On(server), client: calltest.On(client),
	}
	m.client.Audio, m.client.NoDecode = call.None, true // coding sound would be most of the cost
	t.Cleanup(func() {
		for c := range m.present {
			c.Close()
		}
	})
	return m
}

func inMeeting(t *testing.T, test func(*meeting)) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) { test(newMeeting(t)) })
}

// needsSpeed marks a test that gives the race detector nothing that the others do not.
func needsSpeed(t *testing.T) {
	if testing.Short() {
		t.Skip("slow under the race detector")
	}
}

// guest is both ends of a member's call.
type guest struct {
	*call.Call
	served  *call.Call
	member  *room.Member
	meeting *meeting
}

type option = func(*call.Config)

func withSound(c *call.Config)  { c.Audio = "tone" }
func temporal(c *call.Config)   { c.TemporalLayers = 3 }
func simulcast(c *call.Config)  { c.Simulcast = 3 }
func sendsOnly(c *call.Config)  { c.SendOnly = true }
func takesOnly(c *call.Config)  { c.Video = []string{call.None} }
func twoVideos(c *call.Config)  { c.Video = []string{call.Filler, call.Filler} }
func threeSlots(c *call.Config) { c.ReceiveVideos = 3 }

func (m *meeting) publisher(link string, options ...option) *guest {
	return m.join(link, append(options, sendsOnly)...)
}

func (m *meeting) viewer(link string, options ...option) *guest {
	return m.join(link, append(options, takesOnly)...)
}

func (m *meeting) join(link string, options ...option) *guest {
	m.Helper()
	g, err := m.tryToJoin(link, options...)
	want.NoError(m, err)
	return g
}

// tryToJoin returns once the guest has connected, or has been refused.
func (m *meeting) tryToJoin(link string, options ...option) (*guest, error) {
	m.Helper()
	near, far := m.client, m.server
	near.Link = calltest.Link(m, link)
	for _, apply := range options {
		apply(&near)
	}
	caller, offer, err := call.Offer(m.Context(), near)
	want.NoError(m, err)
	m.present[caller] = true
	far.Member = m.room.Admit(m.guest)
	served, answer, err := call.Answer(m.Context(), far, offer)
	if err != nil {
		return nil, err
	}
	m.present[served] = true
	want.NoError(m, caller.Accept(answer))
	select {
	case <-served.Connected():
	case <-served.Done():
		m.Fatal(served.Close())
	}
	return &guest{caller, served, far.Member, m}, nil
}

func (g *guest) leave() {
	for _, c := range []*call.Call{g.Call, g.served} {
		c.Close()
		delete(g.meeting.present, c)
	}
}

// holders returns the ID of the member in each of the guest's slots of a kind.
func (g *guest) holders(kind string) string {
	var ids []int
	view := g.member.View()
	for _, slot := range view.Slots {
		if slot.Kind == kind {
			ids = append(ids, slot.Member)
		}
	}
	return fmt.Sprint(ids)
}

// seen is what a guest's first video and sound were over a while.
type seen struct {
	kbps, frames, keyFrames, lost int
	fps, frozen                   float64
	// concealed is the share of sound that was made up, and queue the most that the server saw, in ms.
	samples          int
	concealed, queue float64
}

// watch lets time pass, and returns what each guest saw.
func watch(length time.Duration, guests ...*guest) []seen {
	before := make([]report.Call, len(guests))
	for i, g := range guests {
		before[i] = g.Report()
	}
	time.Sleep(length)
	all := make([]seen, len(guests))
	for i, g := range guests {
		after := g.Report()
		from, to := first(before[i].Received.Video), first(after.Received.Video)
		s := seen{
			kbps:   int(float64(to.BytesReceived-from.BytesReceived) * 8 / 1000 / length.Seconds()),
			frames: to.FramesDecoded - from.FramesDecoded, keyFrames: to.KeyFramesDecoded - from.KeyFramesDecoded,
			frozen: to.FreezeSeconds - from.FreezeSeconds, lost: to.PacketsLost - from.PacketsLost,
		}
		s.fps = float64(s.frames) / length.Seconds()
		earlier, later := first(before[i].Received.Audio), first(after.Received.Audio)
		s.samples = later.TotalSamplesReceived - earlier.TotalSamplesReceived
		s.concealed = float64(later.ConcealedSamples-earlier.ConcealedSamples) / float64(max(1, s.samples))
		for _, sample := range g.served.Timeline(g.served.Report().DurationSeconds - length.Seconds()) {
			s.queue = max(s.queue, sample.Send.QueueDelay)
		}
		all[i] = s
	}
	return all
}

func (g *guest) watch(length time.Duration) seen { return watch(length, g)[0] }

func first[T any](list []T) (item T) {
	if len(list) > 0 {
		return list[0]
	}
	return item
}
