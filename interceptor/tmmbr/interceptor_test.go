package tmmbr

import (
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pion/interceptor"
	"github.com/pion/rtcp"
	"github.com/pion/rtp"
	"github.com/pion/sdp/v3"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/emulate/netem"
	"github.com/vtpeer/vtpeer/internal/rtp/mtu"
	"github.com/vtpeer/vtpeer/internal/rtp/wire"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

const mediaSSRC = 77

// stage feeds an Interceptor a fixed rate of video through a link, and keeps what it sends.
type stage struct {
	*Interceptor
	t      *testing.T
	epoch  time.Time
	link   *netem.Link[[]byte]
	read   interceptor.RTPReader
	next   []byte
	header rtp.Header
	frames int
	// untimed leaves the send time off the packets.
	untimed bool

	mu   sync.Mutex
	sent [][]rtcp.Packet
}

func newStage(t *testing.T, link string, feedback []interceptor.RTCPFeedback, options ...Option) *stage {
	spec, err := netem.ParseSpec(link + ",queue=1MB")
	want.NoError(t, err)
	factory, err := NewInterceptor(options...)
	want.NoError(t, err)
	s := &stage{t: t, epoch: time.Now(), link: netem.NewLink[[]byte](spec.Send, 1)}
	// Both counters wrap within the first seconds.
	s.header = rtp.Header{Version: 2, SSRC: mediaSSRC, SequenceNumber: 65500, Timestamp: 1<<32 - 90000}
	factory.OnNewPeerConnection(func(_ string, i *Interceptor) { s.Interceptor = i })
	_, err = factory.NewInterceptor("")
	want.NoError(t, err)
	t.Cleanup(func() { s.Close() })
	s.BindRTCPWriter(interceptor.RTCPWriterFunc(func(compound []rtcp.Packet, _ interceptor.Attributes) (int, error) {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.sent = append(s.sent, compound)
		return 0, nil
	}))
	s.read = s.BindRemoteStream(&interceptor.StreamInfo{
		SSRC: mediaSSRC, MimeType: "video/VP8", ClockRate: 90000, RTCPFeedback: feedback,
		RTPHeaderExtensions: []interceptor.RTPHeaderExtension{{URI: sdp.ABSSendTimeURI, ID: 1}},
	}, interceptor.RTPReaderFunc(func(buffer []byte, a interceptor.Attributes) (int, interceptor.Attributes, error) {
		return copy(buffer, s.next), a, nil
	}))
	return s
}

var vtpeerFeedback = []interceptor.RTCPFeedback{wire.TMMBR, wire.REMB, wire.Undershoot}

// play sends frames at a rate on the wire, which may be zero, and returns the RTCP of that time.
func (s *stage) play(rate bitrate.Rate, length time.Duration) [][]rtcp.Packet {
	buffer := make([]byte, 1500)
	for end := time.Now().Add(length); time.Now().Before(end); time.Sleep(250 * time.Microsecond) {
		now := time.Since(s.epoch)
		if now >= time.Duration(s.frames)*time.Second/30 {
			s.sendFrame(now, int(rate.Bytes(time.Second/30)))
		}
		for d, ok := s.link.Receive(now); ok; d, ok = s.link.Receive(now) {
			s.next = d.Packet
			if _, _, err := s.read.Read(buffer, nil); err != nil {
				s.t.Fatal(err)
			}
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	sent := s.sent
	s.sent = nil
	return sent
}

func (s *stage) sendFrame(now time.Duration, size int) {
	s.frames++
	s.header.Timestamp += 3000
	if !s.untimed {
		stamp := wire.SendTime(now)
		_ = s.header.SetExtension(1, stamp[:])
	}
	for i, count := 0, mtu.PacketsFor(size); size > 0 && i < count; i++ {
		s.header.SequenceNumber++
		s.header.Marker = i == count-1
		payload := make([]byte, size/count-mtu.TransportOverhead-s.header.MarshalSize())
		raw, _ := (&rtp.Packet{Header: s.header, Payload: payload}).Marshal()
		s.link.Send(now, size/count, raw)
	}
}

// limits returns the rates asked for in TMMBR and in REMB, and checks that each came behind a report.
func (s *stage) limits(compounds [][]rtcp.Packet) (tmmbr, remb []bitrate.Rate) {
	s.t.Helper()
	for _, compound := range compounds {
		report, ok := compound[0].(*rtcp.ReceiverReport)
		if !ok {
			s.t.Fatalf("a compound begins with %v", compound[0])
		}
		want.Len(s.t, "report blocks", report.Reports, 1)
		want.Equal(s.t, "the stream reported on", report.Reports[0].SSRC, mediaSSRC)
		want.Equal(s.t, "packets lost", report.Reports[0].TotalLost, 0)
		switch request := compound[len(compound)-1].(type) {
		case *Request:
			entry := request.Entries[0]
			want.Equal(s.t, "the stream limited", entry.SSRC, mediaSSRC)
			want.Equal(s.t, "the sender of the request", request.SenderSSRC, report.SSRC)
			want.Between(s.t, "the overhead", entry.Overhead, 56, 64)
			tmmbr = append(tmmbr, bitrate.Rate(entry.Bitrate()))
		case *rtcp.ReceiverEstimatedMaximumBitrate:
			remb = append(remb, bitrate.Rate(request.Bitrate))
		}
	}
	return tmmbr, remb
}

func wantLast(t *testing.T, rates []bitrate.Rate, low, high bitrate.Rate) {
	t.Helper()
	if len(rates) == 0 {
		t.Fatal("no rate was asked for")
	}
	want.Between(t, "the last rate asked for", rates[len(rates)-1], low, high)
}

func TestADropDrawsATMMBRForTheSustainableRate(t *testing.T) {
	for _, untimed := range []bool{false, true} {
		synctest.Test(t, func(t *testing.T) {
			s := newStage(t, "rate=2M/500k@3s", vtpeerFeedback)
			s.untimed = untimed
			tmmbr, _ := s.limits(s.play(1500e3, 3*time.Second))
			wantLast(t, tmmbr, 1750e3, 1950e3)
			tmmbr, remb := s.limits(s.play(1500e3, 250*time.Millisecond))
			wantLast(t, tmmbr, 430e3, 500e3)
			want.Equal(t, "REMBs", len(remb), 0)
			want.Equal(t, "recoveries", s.Stats().Recoveries, 1)
			want.AtLeast(t, "the queue", s.Stats().QueueDelay, 50*time.Millisecond)
		})
	}
}

func TestAPeerWithOnlyREMBIsSteeredThroughTheUndershoot(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newStage(t, "rate=2M/500k@3s", []interceptor.RTCPFeedback{wire.REMB}, WithBitrates(100_000, 0))
		s.play(1500e3, 3*time.Second)
		tmmbr, remb := s.limits(s.play(1500e3, 250*time.Millisecond))
		wantLast(t, remb, 100e3, 101e3)
		want.Equal(t, "TMMBRs, which were not agreed", len(tmmbr), 0)
		_, remb = s.limits(s.play(130e3, 1500*time.Millisecond))
		wantLast(t, remb, 380e3, 470e3)
	})
}

func TestAnOptionSendsTMMBRThatWasNotAgreed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		onlyREMB := []interceptor.RTCPFeedback{wire.REMB}
		s := newStage(t, "rate=2M", onlyREMB, WithUnnegotiatedTMMBR(), WithBitrates(50_000, 1_000_000))
		tmmbr, _ := s.limits(s.play(800e3, time.Second))
		wantLast(t, tmmbr, 1000e3, 1100e3)
	})
}

func TestInAnOutageATimerStopsASenderThatCannotStopItself(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newStage(t, "rate=2M/0@3s", []interceptor.RTCPFeedback{wire.REMB})
		s.play(1500e3, 3*time.Second)
		_, remb := s.limits(s.play(1500e3, 300*time.Millisecond))
		wantLast(t, remb, 50e3, 51e3)
	})
}

func TestTheRealPlayoutClockSizesTheUpSwitch(t *testing.T) {
	// With an RTT of 100 ms and 200 ms to detect, each 60 ms of slack is a step of a fifth.
	rateForSlack := map[time.Duration]bitrate.Rate{
		60 * time.Millisecond: 1160e3, 150 * time.Millisecond: 1400e3, 10 * time.Millisecond: 0,
	}
	for slack, rate := range rateForSlack {
		synctest.Test(t, func(t *testing.T) {
			s := newStage(t, "rate=100M", vtpeerFeedback, WithClassic())
			s.ObserveRoundTripTime(100 * time.Millisecond)
			s.SetPlayoutClock(mediaSSRC, func(uint32) (time.Time, bool) { return time.Now().Add(slack), true })
			tmmbr, _ := s.limits(s.play(1000e3, 2*time.Second))
			if rate > 0 {
				wantLast(t, tmmbr, rate, rate+(rate-1000e3)/4)
			} else {
				want.Equal(t, "requests for a step under 5%", len(tmmbr), 0)
			}
		})
	}
}

func TestANotificationEndsTheRepeatsAndReportsNameTheLastSR(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newStage(t, "rate=100M", vtpeerFeedback, WithBitrates(50_000, 1_000_000))
		var request *Request
		for _, compound := range s.play(1000e3, 2*time.Second) {
			if r, ok := compound[len(compound)-1].(*Request); ok {
				request = r
			}
		}
		if s.Stats().TMMBRSent < 4 {
			t.Fatalf("an unanswered request was sent %d times", s.Stats().TMMBRSent)
		}
		owned := request.Entries[0]
		owned.SSRC = request.SenderSSRC
		report := &rtcp.SenderReport{SSRC: mediaSSRC, NTPTime: 0x1122334455667788}
		raw, _ := rtcp.Marshal([]rtcp.Packet{report, &Notification{mediaSSRC, []Entry{owned}}})
		arrive := func(buffer []byte, a interceptor.Attributes) (int, interceptor.Attributes, error) {
			return copy(buffer, raw), a, nil
		}
		_, _, _ = s.BindRTCPReader(interceptor.RTCPReaderFunc(arrive)).Read(make([]byte, 1500), nil)

		compounds := s.play(1000e3, 3*time.Second)
		tmmbr, _ := s.limits(compounds)
		want.Equal(t, "requests after the notification", len(tmmbr), 0)
		last := compounds[len(compounds)-1][0].(*rtcp.ReceiverReport).Reports[0]
		want.Equal(t, "the SR that is named", last.LastSenderReport, 0x33445566)
		want.Between(t, "seconds since it", float64(last.Delay)/65536, 2.85, 3.01)
		want.Equal(t, "wraps of the sequence number", last.LastSequenceNumber>>16, 1)
	})
}

func TestBadBoundsAreRefused(t *testing.T) {
	if _, err := NewInterceptor(WithBitrates(500_000, 100_000)); err == nil {
		t.Error("a minimum above the maximum was accepted")
	}
}
