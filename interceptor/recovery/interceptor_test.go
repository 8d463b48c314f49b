package recovery_test

import (
	"reflect"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pion/interceptor"
	"github.com/pion/rtcp"
	"github.com/pion/rtp"
	"github.com/pion/sdp/v3"

	"github.com/vtpeer/vtpeer/interceptor/recovery"
	"github.com/vtpeer/vtpeer/interceptor/tmmbr"
	"github.com/vtpeer/vtpeer/internal/rtp/compound"
	"github.com/vtpeer/vtpeer/internal/rtp/wire"
)

const videoSSRC, audioSSRC, repairSSRC, peerSSRC = 1, 2, 3, 9

// stage is an Interceptor with a video and an audio stream, and a peer played by the test.
type stage struct {
	*recovery.Interceptor
	t         testing.TB
	writers   map[uint32]interceptor.RTPWriter
	sequences map[uint32]uint16

	mu   sync.Mutex
	left []departure
	rtcp []rtcp.Packet
}

type departure struct {
	rtp.Header
	at time.Time
}

func newStage(t testing.TB, options ...recovery.Option) *stage {
	factory, err := recovery.NewInterceptor(options...)
	check(t, err)
	s := &stage{t: t, writers: map[uint32]interceptor.RTPWriter{}, sequences: map[uint32]uint16{}}
	factory.OnNewPeerConnection(func(_ string, i *recovery.Interceptor) { s.Interceptor = i })
	_, err = factory.NewInterceptor("")
	check(t, err)
	t.Cleanup(func() { s.Close() })
	s.BindRTCPWriter(interceptor.RTCPWriterFunc(func(compound []rtcp.Packet, _ interceptor.Attributes) (int, error) {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.rtcp = append(s.rtcp, compound...)
		return 0, nil
	}))
	s.bind(videoSSRC, "video/VP8")
	s.bind(audioSSRC, "audio/opus")
	s.writers[repairSSRC] = s.writers[videoSSRC]
	return s
}

func streamInfo(ssrc uint32, mime string) *interceptor.StreamInfo {
	return &interceptor.StreamInfo{
		SSRC: ssrc, SSRCRetransmission: repairSSRC, MimeType: mime, ClockRate: 90000, RTCPFeedback: []interceptor.RTCPFeedback{wire.TMMBR, wire.REMB},
		RTPHeaderExtensions: []interceptor.RTPHeaderExtension{{URI: sdp.ABSSendTimeURI, ID: 1}, {URI: sdp.TransportCCURI, ID: 2}},
	}
}

func (s *stage) bind(ssrc uint32, mime string) {
	s.writers[ssrc] = s.BindLocalStream(streamInfo(ssrc, mime), interceptor.RTPWriterFunc(func(h *rtp.Header, _ []byte, _ interceptor.Attributes) (int, error) {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.left = append(s.left, departure{h.Clone(), time.Now()})
		return 0, nil
	}))
}

func (s *stage) write(ssrc uint32, packets int) {
	for range packets {
		s.sequences[ssrc]++
		_, err := s.writers[ssrc].Write(&rtp.Header{Version: 2, SSRC: ssrc, SequenceNumber: s.sequences[ssrc]}, make([]byte, 1000), nil)
		check(s.t, err)
	}
}

func (s *stage) hear(compound ...rtcp.Packet) {
	raw, err := rtcp.Marshal(compound)
	check(s.t, err)
	s.hearRaw(raw)
}

func (s *stage) hearRaw(raw []byte) {
	_, _, err := s.BindRTCPReader(interceptor.RTCPReaderFunc(func(buffer []byte, a interceptor.Attributes) (int, interceptor.Attributes, error) {
		return copy(buffer, raw), a, nil
	})).Read(make([]byte, 1500), nil)
	check(s.t, err)
}

// sent returns what has left since it was last called.
func (s *stage) sent() (media []departure, control []rtcp.Packet) {
	synctest.Wait()
	s.mu.Lock()
	defer s.mu.Unlock()
	media, control, s.left, s.rtcp = s.left, s.rtcp, nil, nil
	return media, control
}

func (s *stage) wantTarget(low, high int) {
	s.t.Helper()
	if got := s.TargetBitrate(); got < low || got > high {
		s.t.Fatalf("the target is %d, want %d to %d", got, low, high)
	}
}

func limit(ssrc uint32, bitrate uint64) *tmmbr.Request {
	return &tmmbr.Request{SenderSSRC: peerSSRC, Entries: []tmmbr.Entry{tmmbr.NewEntry(ssrc, bitrate, 0)}}
}

func TestEveryRequestIsAnsweredWithItsOwnBitsBehindAnSR(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newStage(t)
		entry := tmmbr.Entry{SSRC: videoSSRC, Exponent: 10, Mantissa: 200, Overhead: 40}
		for range 2 {
			s.hear(&tmmbr.Request{SenderSSRC: peerSSRC, Entries: []tmmbr.Entry{entry, {SSRC: 1234}}})
			_, control := s.sent()
			owned := entry
			owned.SSRC = peerSSRC
			want := []rtcp.Packet{
				&rtcp.SenderReport{SSRC: videoSSRC},
				rtcp.NewCNAMESourceDescription(videoSSRC, compound.CNAME("")),
				&tmmbr.Notification{SenderSSRC: videoSSRC, Entries: []tmmbr.Entry{owned}},
			}
			report := control[0].(*rtcp.SenderReport)
			report.NTPTime, report.RTPTime = 0, 0
			if !reflect.DeepEqual(control, want) {
				t.Fatalf("it answered %v", control)
			}
			time.Sleep(100 * ms)
		}
		s.wantTarget(185_000, 186_000) // 204,800 less 40 bytes on each of 60 packets
	})
}

func TestTheLowerOfTMMBRAndREMBIsPublished(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newStage(t)
		published := make(chan int, 100)
		s.OnTargetBitrateChange(func(bitrate int) { published <- bitrate })
		want := func(bitrate int) {
			t.Helper()
			if got := <-published; got < bitrate*99/100 || got > bitrate {
				t.Fatalf("published %d, want %d", got, bitrate)
			}
		}
		want(300_000)
		s.hear(&rtcp.ReceiverEstimatedMaximumBitrate{Bitrate: 1_000_000, SSRCs: []uint32{videoSSRC}})
		want(1_000_000)
		s.hear(limit(videoSSRC, 400_000))
		want(400_000)
		s.hear(&rtcp.Goodbye{Sources: []uint32{peerSSRC}})
		want(1_000_000)
		s.hear(&rtcp.ReceiverEstimatedMaximumBitrate{Bitrate: 1e20})
		s.wantTarget(1_000_000*99/100, 3_000_000)
	})
}

func TestZeroPausesOneStreamUntilARaise(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newStage(t)
		s.hear(limit(videoSSRC, 0))
		s.write(videoSSRC, 1)
		s.write(audioSSRC, 1)
		if media, _ := s.sent(); len(media) != 1 || media[0].SSRC != audioSSRC || s.FrameBitrate(videoSSRC) != 0 {
			t.Fatalf("while paused it sent %v", media)
		}
		s.wantTarget(0, 0)
		s.hear(limit(videoSSRC, 500_000))
		time.Sleep(time.Second)
		s.wantTarget(490_000, 500_000)
	})
}

func TestTwoVideosShareOneTargetWithinTheirOwnLimits(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newStage(t, recovery.WithBitrates(50_000, 1_000_000, 1_000_000))
		s.bind(4, "video/VP8")
		if a, b := s.FrameBitrate(videoSSRC), s.FrameBitrate(4); a != b || a+b > 1_000_000 || a+b < 990_000 {
			t.Errorf("they get %d and %d", a, b)
		}
		s.hear(limit(4, 200_000))
		if a, b := s.FrameBitrate(videoSSRC), s.FrameBitrate(4); b != 200_000 || a > 800_000 || a < 790_000 {
			t.Errorf("with one limited, they get %d and %d", a, b)
		}
	})
}

func TestAKeyFrameAsTheLinkDropsWaitsBoundedTimeBehindAudioAndRepairs(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, began := newStage(t), time.Now()
		s.write(videoSSRC, 500)
		s.hear(limit(videoSSRC, 100_000))
		time.Sleep(10 * ms)
		s.sent()
		s.sequences[repairSSRC] = 40_000
		s.write(repairSSRC, 1)
		s.sequences[repairSSRC] = 100
		s.write(repairSSRC, 1)
		s.write(audioSSRC, 1)
		time.Sleep(time.Second)

		media, _ := s.sent()
		audio := slices.IndexFunc(media, func(d departure) bool { return d.SSRC == audioSSRC })
		repair := slices.IndexFunc(media, func(d departure) bool { return d.SSRC == repairSSRC })
		last := media[len(media)-1]
		if media[audio].at.Sub(began) != 10*ms || repair > 1 || last.SequenceNumber != 500 || last.at.Sub(began) > 250*ms || last.at.Sub(began) < 200*ms {
			t.Errorf("audio left after %v, a repair in place %d, and packet %d after %v", media[audio].at.Sub(began), repair, last.SequenceNumber, last.at.Sub(began))
		}
		repairs := slices.DeleteFunc(slices.Clone(media), func(d departure) bool { return d.SSRC != repairSSRC })
		if repairs[1].SequenceNumber != repairs[0].SequenceNumber+1 {
			t.Errorf("repairs are numbered %d and %d", repairs[0].SequenceNumber, repairs[1].SequenceNumber)
		}
		for i, d := range media[1:] {
			var before, after rtp.TransportCCExtension
			check(t, before.Unmarshal(media[i].GetExtension(2)))
			check(t, after.Unmarshal(d.GetExtension(2)))
			if stamp := wire.SendTime(d.at.Sub(began)); after.TransportSequence != before.TransportSequence+1 || !slices.Equal(d.GetExtension(1), stamp[:]) {
				t.Fatalf("packet %d was not stamped as it left", i)
			}
		}
	})
}

func TestAFloodOfNACKsDrawsHalfTheRateAtMost(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newStage(t, recovery.WithBitrates(50_000, 400_000, 400_000))
		for range 50 {
			s.write(repairSSRC, 1000)
			time.Sleep(100 * ms)
		}
		if media, _ := s.sent(); len(media) < 100 || len(media) > 145 {
			t.Errorf("%d repairs of 8 kbit left in 5 s", len(media))
		}
	})
}

func TestASilentPeerIsNotFloodedAndIsTakenBackWhenItSpeaks(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newStage(t, recovery.WithBitrates(50_000, 1_000_000, 1_000_000))
		report := func() {
			s.hear(&rtcp.ReceiverReport{SSRC: peerSSRC, Reports: []rtcp.ReceptionReport{{SSRC: videoSSRC, LastSequenceNumber: uint32(s.sequences[videoSSRC])}}})
		}
		// run returns how many packets left, from an encoder that obeys or not.
		run := func(length time.Duration, obeys, reports bool) int {
			for i := range int(length / (40 * ms)) {
				if !obeys || s.FrameBitrate(videoSSRC) > 0 {
					s.write(videoSSRC, 1)
				}
				if time.Sleep(40 * ms); reports && i%5 == 0 {
					report()
				}
			}
			media, _ := s.sent()
			return len(media)
		}
		if got := run(4*time.Second, true, true); got != 100 {
			t.Fatalf("with reports, %d of 100 frames left", got)
		}
		run(time.Second, true, false)
		s.wantTarget(50_000, 50_000)
		if got := run(10*time.Second, true, false); got < 5 || got > 11 {
			t.Fatalf("in 10 s of silence %d frames left, want about one a second", got)
		}
		run(6*time.Second, true, false)
		s.wantTarget(0, 0)
		if got := run(10*time.Second, false, false); got != 0 {
			t.Fatalf("%d packets passed the circuit breaker", got)
		}
		report()
		if got := run(4*time.Second, true, true); got < 70 {
			t.Fatalf("after the peer came back, %d of 100 frames left", got)
		}
	})
}

func FuzzRTCP(f *testing.F) {
	for _, packet := range []rtcp.Packet{
		limit(videoSSRC, 1<<60), &rtcp.ReceiverEstimatedMaximumBitrate{Bitrate: 1},
		&rtcp.ReceiverReport{Reports: []rtcp.ReceptionReport{{SSRC: videoSSRC, LastSequenceNumber: 3, FractionLost: 255, LastSenderReport: 1, Delay: 1<<32 - 1}}},
		&rtcp.CCFeedbackReport{ReportBlocks: []rtcp.CCFeedbackReportBlock{{MediaSSRC: videoSSRC, BeginSequence: 1, MetricBlocks: []rtcp.CCFeedbackMetricBlock{{Received: true}, {}}}}},
		transportFeedback(0, 40)[0],
	} {
		raw, err := packet.Marshal()
		check(f, err)
		f.Add(raw, raw)
	}
	f.Fuzz(func(t *testing.T, first, second []byte) {
		synctest.Test(t, func(t *testing.T) {
			s := newStage(t)
			for _, raw := range [][]byte{first, second, first} {
				s.write(videoSSRC, 40)
				time.Sleep(300 * ms)
				s.hearRaw(raw)
				if target, frame := s.TargetBitrate(), s.FrameBitrate(videoSSRC); target != 0 && target < 50_000 || max(target, frame) > 3_500_000 {
					t.Fatalf("target %d, frame %d", target, frame)
				}
			}
		})
	})
}
