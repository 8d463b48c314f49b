package demux

import (
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pion/rtp"
	"github.com/pion/sdp/v3"
)

const (
	vp8, rtx, opus, unknownType = 96, 97, 111, 30
	midID, ridID, repairedID    = 1, 2, 3
	frame                       = time.Second / 30
)

func videoSection(mid string, lines ...string) string {
	return strings.Join(append([]string{
		"m=video 9 UDP/TLS/RTP/SAVPF 96 97", "a=mid:" + mid, "a=rtpmap:96 VP8/90000", "a=rtpmap:97 rtx/90000",
		"a=extmap:1 " + sdp.SDESMidURI, "a=extmap:2 " + sdp.SDESRTPStreamIDURI,
		"a=extmap:3 " + sdp.SDESRepairRTPStreamIDURI,
	}, lines...), "\r\n") + "\r\n"
}

func audioSection(mid string, lines ...string) string {
	head := []string{"m=audio 9 UDP/TLS/RTP/SAVPF 111", "a=mid:" + mid, "a=rtpmap:111 opus/48000/2"}
	return strings.Join(append(head, lines...), "\r\n") + "\r\n"
}

func sessionOf(sections ...string) string {
	return "v=0\r\no=- 1 1 IN IP4 127.0.0.1\r\ns=-\r\nt=0 0\r\n" + strings.Join(sections, "")
}

// bench is a router, and the sources of the packets that each stream has been given.
type bench struct {
	*router
	now time.Duration
	got map[uint32][]uint32
}

func newBench(t *testing.T, sections ...string) *bench {
	var description sdp.SessionDescription
	if err := description.UnmarshalString(sessionOf(sections...)); err != nil {
		t.Fatal(err)
	}
	b := &bench{got: map[uint32][]uint32{}}
	b.router = newRouter(
		func(ssrc uint32, packet []byte) {
			b.got[ssrc] = append(b.got[ssrc], binary.BigEndian.Uint32(packet[8:]))
		},
		func(*stream, *source, []byte) {},
	)
	b.declare(&description)
	return b
}

// sending describes a source's packets.
type sending struct {
	ssrc               uint32
	payloadType        uint8
	timestamp          uint32
	mid, rid, repaired string
}

// run sends so many packets of each source, in turn and an interval apart.
func (b *bench) run(count int, interval time.Duration, sources ...sending) {
	for range count {
		b.now += interval
		for _, s := range sources {
			header := rtp.Header{Version: 2, SSRC: s.ssrc, PayloadType: s.payloadType, Timestamp: s.timestamp}
			for id, value := range []string{midID: s.mid, ridID: s.rid, repairedID: s.repaired} {
				if value != "" {
					_ = header.SetExtension(uint8(id), []byte(value)) // it fits
				}
			}
			packet, _ := header.Marshal()
			b.route(b.now, s.ssrc, packet)
		}
	}
}

// want checks what the stream of an index got, written as runs such as "30x1 10x2".
func (b *bench) want(t *testing.T, index int, want string) {
	t.Helper()
	var runs []string
	for rest := b.got[b.streams[index].ssrc]; len(rest) > 0; {
		n := slices.IndexFunc(rest, func(ssrc uint32) bool { return ssrc != rest[0] })
		if n < 0 {
			n = len(rest)
		}
		runs, rest = append(runs, fmt.Sprintf("%dx%d", n, rest[0])), rest[n:]
	}
	if got := strings.Join(runs, " "); got != want {
		t.Errorf("stream %d got %q, want %q", index, got, want)
	}
}

func video(ssrc uint32) sending { return sending{ssrc: ssrc, payloadType: vp8} }

func TestANewSourceLosesNoPacket(t *testing.T) {
	for _, interval := range []time.Duration{time.Millisecond, frame, 200 * time.Millisecond, time.Second} {
		for name, lines := range map[string][]string{"declared": {"a=ssrc:1 cname:x"}, "undeclared": nil} {
			t.Run(fmt.Sprint(name, interval), func(t *testing.T) {
				b := newBench(t, videoSection("v", lines...))
				b.run(100, interval, video(1))
				b.run(100, interval, video(2))
				b.run(100, interval, video(1))
				b.want(t, 0, "100x1 100x2 100x1")
			})
		}
	}
}

func TestANewSourceWaitsOnlyAFewFrames(t *testing.T) {
	b := newBench(t, videoSection("v"))
	b.run(30, frame, video(1))
	b.run(3, frame, video(2))
	b.want(t, 0, "30x1 3x2")
}

func TestASourceThatOverlapsTakesOverWhenTheOldOneStops(t *testing.T) {
	b := newBench(t, videoSection("v"))
	b.run(30, frame, video(1))
	b.run(15, frame, video(1), video(2))
	b.run(10, frame, video(2))
	b.want(t, 0, "45x1 14x2") // with those that may only have been reordered
}

func TestASecondLiveSourceDoesNotTakeOverAfterAnOutage(t *testing.T) {
	b := newBench(t, videoSection("v"))
	b.run(60, frame, video(1), video(2))
	b.now += time.Second
	b.run(60, frame, video(2), video(2), video(1))
	b.want(t, 0, "120x1")
}

func TestStrayPacketsTakeNothingOver(t *testing.T) {
	b := newBench(t, videoSection("v"))
	b.run(30, frame, video(1))
	for ssrc := range uint32(50) {
		b.run(1, frame, video(100+ssrc))
	}
	b.run(30, frame, sending{ssrc: 2, payloadType: unknownType})
	b.run(30, frame, video(1))
	b.want(t, 0, "60x1")
}

func TestHeldPacketsAreBounded(t *testing.T) {
	b := newBench(t, videoSection("v"))
	b.run(10*maxHeld, time.Microsecond, video(1), video(2))
	if len(b.held) > maxHeld {
		t.Errorf("%d packets are held", len(b.held))
	}
}

func TestSectionsAreToldApart(t *testing.T) {
	for name, sources := range map[string][4]sending{
		"by MID":       {{mid: "a"}, {mid: "b"}, {mid: "a"}, {mid: "b"}},
		"by timestamp": {{timestamp: 1 << 30}, {timestamp: 1 << 31}, {timestamp: 1<<30 + 3000}, {timestamp: 1<<31 + 3000}},
	} {
		t.Run(name, func(t *testing.T) {
			for i := range sources {
				sources[i].ssrc, sources[i].payloadType = uint32(i+1), vp8
			}
			b := newBench(t, videoSection("a"), videoSection("b"))
			b.run(30, frame, sources[0], sources[1])
			b.run(30, frame, sources[3], sources[2])
			b.want(t, 0, "30x1 30x3")
			b.want(t, 2, "30x2 30x4")
		})
	}
}

func TestWithoutMIDTheSectionThatWentSilentGetsTheNewSource(t *testing.T) {
	b := newBench(t, audioSection("s"), videoSection("a"), videoSection("b"))
	b.run(30, frame, video(1), video(2), sending{ssrc: 3, payloadType: opus})
	b.run(30, frame, video(1), sending{ssrc: 4, payloadType: vp8, timestamp: 1 << 31})
	b.want(t, 0, "30x3")
	b.want(t, 1, "60x1")
	b.want(t, 3, "30x2 30x4")
}

func TestAWrongDeclaredSSRCIsMadeGood(t *testing.T) {
	b := newBench(t, videoSection("v", "a=ssrc:1 cname:x"))
	b.run(5, frame, video(2))
	b.want(t, 0, "5x2")
}

func TestRetransmissionsFindTheirSection(t *testing.T) {
	b := newBench(t, videoSection("a"), videoSection("b"))
	b.run(3, frame, video(1), sending{ssrc: 2, payloadType: vp8, timestamp: 1 << 31})
	b.run(3, frame, sending{ssrc: 3, payloadType: rtx, timestamp: 1<<31 - 3000})
	b.run(2, frame, sending{ssrc: 4, payloadType: rtx, timestamp: 1 << 31, mid: "a"})
	b.want(t, 1, "2x4")
	b.want(t, 3, "3x3")
}

func TestRetransmissionsOfASourceThatIsNotPlayedAreDropped(t *testing.T) {
	b := newBench(t, videoSection("v", "a=ssrc-group:FID 1 11", "a=ssrc-group:FID 2 12", "a=ssrc:1", "a=ssrc:2"))
	b.run(3, frame, video(1), video(2))
	b.run(3, frame, video(1), video(2), sending{ssrc: 11, payloadType: rtx}, sending{ssrc: 12, payloadType: rtx})
	b.want(t, 1, "3x11")
}

func TestEachSimulcastLayerIsAStream(t *testing.T) {
	b := newBench(t, videoSection("v", "a=msid:m t", "a=rid:lo send", "a=rid:hi send"))
	layer := func(ssrc uint32, rid string) sending {
		return sending{ssrc: ssrc, payloadType: vp8, mid: "v", rid: rid}
	}
	b.run(2, frame, video(1)) // with no RID yet
	b.run(10, frame, layer(1, "lo"), layer(2, "hi"))
	b.run(10, frame, video(1), layer(3, "hi"), sending{ssrc: 4, payloadType: rtx, mid: "v", repaired: "hi"})
	b.want(t, 0, "22x1")
	b.want(t, 2, "10x2 10x3")
	b.want(t, 3, "10x4")
}

func TestDeclare(t *testing.T) {
	for name, c := range map[string]struct {
		section       string
		ssrcs, groups int
	}{
		"no SSRC":          {videoSection("v"), 2, 1},
		"none for RTX":     {videoSection("v", "a=ssrc:1 cname:x"), 2, 1},
		"both":             {videoSection("v", "a=ssrc-group:FID 1 2", "a=ssrc:1 cname:x", "a=ssrc:2 cname:x"), 2, 1},
		"no RTX":           {audioSection("s"), 1, 0},
		"it only receives": {videoSection("v", "a=recvonly"), 0, 0},
		"simulcast":        {videoSection("v", "a=msid:m t", "a=rid:lo send"), 0, 0},
		"rejected":         {strings.Replace(videoSection("v"), " 9 ", " 0 ", 1), 0, 0},
	} {
		t.Run(name, func(t *testing.T) {
			d := New(Config{})
			text := d.Declare(sessionOf(c.section))
			if got := strings.Count(text, "a=ssrc:"); got != c.ssrcs {
				t.Errorf("it has %d SSRCs, want %d:\n%s", got, c.ssrcs, text)
			}
			if got := strings.Count(text, "a=ssrc-group:FID"); got != c.groups {
				t.Errorf("it has %d groups, want %d:\n%s", got, c.groups, text)
			}
			for _, again := range []string{d.Declare(text), d.Declare(sessionOf(c.section))} {
				if again != text {
					t.Errorf("a later description became\n%s\nand the first\n%s", again, text)
				}
			}
		})
	}
}
