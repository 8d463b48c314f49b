package recovery_test

import (
	"encoding/binary"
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
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

const videoSSRC, audioSSRC, repairSSRC, peerSSRC = 1, 2, 3, 9

// stage is an Interceptor with a video and an audio stream, and a peer played by the test.
type stage struct {
	*recovery.Interceptor
	t         testing.TB
	writers   map[uint32]interceptor.RTPWriter
	sequences map[uint32]uint16
	repeated  uint16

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
	extensions := []interceptor.RTPHeaderExtension{{URI: sdp.ABSSendTimeURI, ID: 1}, {URI: sdp.TransportCCURI, ID: 2}}
	return &interceptor.StreamInfo{
		SSRC: ssrc, SSRCRetransmission: repairSSRC, MimeType: mime, ClockRate: 90000,
		RTCPFeedback: []interceptor.RTCPFeedback{wire.TMMBR, wire.REMB}, RTPHeaderExtensions: extensions,
	}
}

func (s *stage) bind(ssrc uint32, mime string) {
	depart := func(h *rtp.Header, _ []byte, _ interceptor.Attributes) (int, error) {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.left = append(s.left, departure{h.Clone(), time.Now()})
		return 0, nil
	}
	s.writers[ssrc] = s.BindLocalStream(streamInfo(ssrc, mime), interceptor.RTPWriterFunc(depart))
}

func (s *stage) write(ssrc uint32, packets int) {
	for range packets {
		s.sequences[ssrc]++
		header := &rtp.Header{Version: 2, SSRC: ssrc, SequenceNumber: s.sequences[ssrc]}
		payload := make([]byte, 1000)
		if ssrc == repairSSRC { // each is of another packet, as there are rules for repeats of one
			s.repeated++
			binary.BigEndian.PutUint16(payload, s.repeated)
		}
		_, err := s.writers[ssrc].Write(header, payload, nil)
		check(s.t, err)
	}
}

func (s *stage) hear(compound ...rtcp.Packet) {
	raw, err := rtcp.Marshal(compound)
	check(s.t, err)
	s.hearRaw(raw)
}

func (s *stage) hearRaw(raw []byte) {
	arrive := func(buffer []byte, a interceptor.Attributes) (int, interceptor.Attributes, error) {
		return copy(buffer, raw), a, nil
	}
	_, _, err := s.BindRTCPReader(interceptor.RTCPReaderFunc(arrive)).Read(make([]byte, 1500), nil)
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
	want.Between(s.t, "the target", s.TargetBitrate(), low, high)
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
			answer := []rtcp.Packet{
				&rtcp.SenderReport{SSRC: videoSSRC},
				rtcp.NewCNAMESourceDescription(videoSSRC, compound.CNAME("")),
				&tmmbr.Notification{SenderSSRC: videoSSRC, Entries: []tmmbr.Entry{owned}},
			}
			report := control[0].(*rtcp.SenderReport)
			report.NTPTime, report.RTPTime = 0, 0
			if !reflect.DeepEqual(control, answer) {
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
		wantPublished := func(bitrate int) {
			t.Helper()
			want.Between(t, "the published rate", <-published, bitrate*99/100, bitrate)
		}
		wantPublished(300_000)
		s.hear(&rtcp.ReceiverEstimatedMaximumBitrate{Bitrate: 1_000_000, SSRCs: []uint32{videoSSRC}})
		wantPublished(1_000_000)
		s.hear(limit(videoSSRC, 400_000))
		wantPublished(400_000)
		s.hear(&rtcp.Goodbye{Sources: []uint32{peerSSRC}})
		wantPublished(1_000_000)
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
		media, _ := s.sent()
		want.Len(t, "packets sent in the pause", media, 1)
		want.Equal(t, "their stream", media[0].SSRC, audioSSRC)
		want.Equal(t, "the rate of the paused video", s.FrameBitrate(videoSSRC), 0)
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
		first, second := s.FrameBitrate(videoSSRC), s.FrameBitrate(4)
		want.Equal(t, "the second share", second, first)
		want.Between(t, "both shares", first+second, 990_000, 1_000_000)
		s.hear(limit(4, 200_000))
		want.Between(t, "the share of the free video", s.FrameBitrate(videoSSRC), 790_000, 800_000)
		want.Equal(t, "the share of the limited video", s.FrameBitrate(4), 200_000)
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
		want.Equal(t, "when audio left", media[audio].at.Sub(began), 10*ms)
		want.AtMost(t, "the place of the first repair", repair, 1)
		want.Equal(t, "the last packet", last.SequenceNumber, 500)
		want.Between(t, "when it left", last.at.Sub(began), 200*ms, 250*ms)
		repairs := slices.DeleteFunc(slices.Clone(media), func(d departure) bool { return d.SSRC != repairSSRC })
		want.Equal(t, "the number of the second repair", repairs[1].SequenceNumber, repairs[0].SequenceNumber+1)
		for i, d := range media[1:] {
			var before, after rtp.TransportCCExtension
			check(t, before.Unmarshal(media[i].GetExtension(2)))
			check(t, after.Unmarshal(d.GetExtension(2)))
			want.Equal(t, "the transport-wide number", after.TransportSequence, before.TransportSequence+1)
			stamp := wire.SendTime(d.at.Sub(began))
			want.True(t, "a packet is stamped as it leaves", slices.Equal(d.GetExtension(1), stamp[:]))
		}
	})
}

func TestAFloodOfNACKsDrawsHalfTheRateAtMost(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newStage(t, recovery.WithBitrates(50_000, 400_000, 400_000))
		for range 50 {
			s.write(repairSSRC, 600)
			time.Sleep(100 * ms)
		}
		media, _ := s.sent()
		want.Between(t, "repairs of 8 kbit in 5 s", len(media), 100, 145)
	})
}

func TestASilentPeerIsNotFloodedAndIsTakenBackWhenItSpeaks(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newStage(t, recovery.WithBitrates(50_000, 1_000_000, 1_000_000))
		report := func() {
			block := rtcp.ReceptionReport{SSRC: videoSSRC, LastSequenceNumber: uint32(s.sequences[videoSSRC])}
			s.hear(&rtcp.ReceiverReport{SSRC: peerSSRC, Reports: []rtcp.ReceptionReport{block}})
		}
		// run returns how many packets left, from an encoder that obeys or not.
		run := func(length time.Duration, obeys, reports bool) int {
			for i := range int(length / (40 * ms)) {
				if !obeys || s.FrameBitrate(videoSSRC) > 0 {
					s.write(videoSSRC, 1)
				}
				time.Sleep(40 * ms)
				if reports && i%5 == 0 {
					report()
				}
			}
			media, _ := s.sent()
			return len(media)
		}
		want.Equal(t, "frames of 100 that left with reports", run(4*time.Second, true, true), 100)
		run(time.Second, true, false)
		s.wantTarget(50_000, 50_000)
		want.Between(t, "frames in 10 s of silence", run(10*time.Second, true, false), 5, 11)
		run(6*time.Second, true, false)
		s.wantTarget(0, 0)
		want.Equal(t, "packets that passed the circuit breaker", run(10*time.Second, false, false), 0)
		report()
		want.AtLeast(t, "frames of 100 after the peer came back", run(4*time.Second, true, true), 70)
	})
}

func FuzzRTCP(f *testing.F) {
	allLost := rtcp.ReceptionReport{
		SSRC: videoSSRC, LastSequenceNumber: 3, FractionLost: 255, LastSenderReport: 1, Delay: 1<<32 - 1,
	}
	fates := []rtcp.CCFeedbackMetricBlock{{Received: true}, {}}
	oneLost := rtcp.CCFeedbackReportBlock{MediaSSRC: videoSSRC, BeginSequence: 1, MetricBlocks: fates}
	for _, packet := range []rtcp.Packet{
		limit(videoSSRC, 1<<60), &rtcp.ReceiverEstimatedMaximumBitrate{Bitrate: 1},
		&rtcp.ReceiverReport{Reports: []rtcp.ReceptionReport{allLost}},
		&rtcp.CCFeedbackReport{ReportBlocks: []rtcp.CCFeedbackReportBlock{oneLost}},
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
				target := s.TargetBitrate()
				if target != 0 {
					want.Between(t, "the target", target, 50_000, 3_500_000)
				}
				want.AtMost(t, "the rate of a frame", s.FrameBitrate(videoSSRC), 3_500_000)
			}
		})
	})
}
