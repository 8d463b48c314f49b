package recovery_test

import (
	"fmt"
	"iter"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pion/interceptor"
	"github.com/pion/interceptor/pkg/cc"
	"github.com/pion/logging"
	"github.com/pion/rtcp"
	"github.com/pion/rtp"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/interceptor/recovery"
	"github.com/vtpeer/vtpeer/interceptor/tmmbr"
	"github.com/vtpeer/vtpeer/internal/rtp/mtu"
	"github.com/vtpeer/vtpeer/internal/rtp/wire"
	"github.com/vtpeer/vtpeer/internal/testutil/logtest"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

const fecSSRC, fecType, repairType = 4, 49, 97

// setUp is an application's interceptors, added in some order, with the test in place of the network.
type setUp struct {
	*testing.T
	engine   webrtc.MediaEngine
	registry interceptor.Registry
	log      logtest.Book

	chain     interceptor.Interceptor
	handle    recovery.Handle
	estimator cc.BandwidthEstimator
	video     interceptor.RTPWriter

	mu   sync.Mutex
	rtp  [][]byte
	rtcp []rtcp.Packet
}

func (s *setUp) options() []recovery.Option {
	return []recovery.Option{
		recovery.WithNow(func() time.Time { return time.Now().AddDate(0, 0, 7) }), // to tell its reports from Pion's
		recovery.WithBitrates(50_000, 1_000_000, 3_000_000),
		recovery.WithLoggerFactory(&logging.DefaultLoggerFactory{Writer: &s.log, DefaultLogLevel: logging.LogLevelWarn}),
		recovery.WithHandleCallback(func(_ string, handle recovery.Handle) { s.handle = handle }),
	}
}

func (s *setUp) add(step string) error {
	switch step {
	case "Configure":
		_, _, err := recovery.Configure(&s.engine, &s.registry, nil, s.options()...)
		return err
	case "Estimator":
		factory, err := cc.NewInterceptor(func() (cc.BandwidthEstimator, error) {
			return recovery.NewBandwidthEstimator(s.options()...)
		})
		factory.OnNewPeerConnection(func(_ string, estimator cc.BandwidthEstimator) { s.estimator = estimator })
		s.registry.Add(factory)
		return err
	case "TMMBR":
		factory, err := tmmbr.NewInterceptor(tmmbr.WithLoggerFactory(&logging.DefaultLoggerFactory{
			Writer: &s.log, DefaultLogLevel: logging.LogLevelWarn,
		}))
		s.registry.Add(factory)
		return err
	case "Defaults":
		return webrtc.RegisterDefaultInterceptors(&s.engine, &s.registry)
	case "Nack":
		return webrtc.ConfigureNack(&s.engine, &s.registry)
	case "Reports":
		return webrtc.ConfigureRTCPReports(&s.registry)
	case "TWCC":
		return webrtc.ConfigureTWCCSender(&s.engine, &s.registry)
	case "CCFB":
		return webrtc.ConfigureCongestionControlFeedback(&s.engine, &s.registry)
	case "Numbers":
		return webrtc.ConfigureTWCCHeaderExtensionSender(&s.engine, &s.registry)
	case "FEC":
		return webrtc.ConfigureFlexFEC03(fecType, &s.engine, &s.registry)
	}
	return fmt.Errorf("no step is called %s", step)
}

func videoInfo(ssrc uint32) *interceptor.StreamInfo {
	info := streamInfo(ssrc, "video/VP8")
	info.Attributes, info.PayloadTypeRetransmission = interceptor.Attributes{}, repairType
	info.RTCPFeedback = append(info.RTCPFeedback, interceptor.RTCPFeedback{Type: "nack"})
	return info
}

func newSetUp(t *testing.T, order []string) *setUp {
	s := &setUp{T: t}
	for _, step := range order {
		check(t, s.add(step))
	}
	var err error
	s.chain, err = s.registry.Build("")
	check(t, err)
	t.Cleanup(func() { s.chain.Close() })
	s.chain.BindRTCPWriter(interceptor.RTCPWriterFunc(func(packets []rtcp.Packet, _ interceptor.Attributes) (int, error) {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.rtcp = append(s.rtcp, packets...)
		return 0, nil
	}))
	info := videoInfo(videoSSRC)
	if slices.Contains(order, "FEC") {
		info.SSRCForwardErrorCorrection, info.PayloadTypeForwardErrorCorrection = fecSSRC, fecType
	}
	s.video = s.chain.BindLocalStream(info, interceptor.RTPWriterFunc(s.depart))
	return s
}

func (s *setUp) depart(header *rtp.Header, payload []byte, _ interceptor.Attributes) (int, error) {
	raw, err := rtp.Packet{Header: *header, Payload: payload}.Marshal()
	s.mu.Lock()
	defer s.mu.Unlock()
	s.rtp = append(s.rtp, raw)
	return len(raw), err
}

func (s *setUp) hear(packet rtcp.Packet) {
	raw, err := packet.Marshal()
	check(s, err)
	_, _, err = s.chain.BindRTCPReader(interceptor.RTCPReaderFunc(arrival(&raw))).Read(make([]byte, wire.MTU), nil)
	check(s, err)
}

func arrival(raw *[]byte) interceptor.RTPReaderFunc {
	return func(buffer []byte, a interceptor.Attributes) (int, interceptor.Attributes, error) {
		return copy(buffer, *raw), a, nil
	}
}

// exchange sends and receives a packet every 20 ms, for 2.5 s. The peer asks for every fifth one again.
func (s *setUp) exchange() {
	var raw []byte
	remote, buffer := s.chain.BindRemoteStream(videoInfo(peerSSRC), arrival(&raw)), make([]byte, wire.MTU)
	for n := range uint16(125) {
		packet := rtp.Packet{Header: rtp.Header{Version: 2, SSRC: videoSSRC, SequenceNumber: n}, Payload: buffer[:1000]}
		_, err := s.video.Write(new(packet.Header), packet.Payload, nil)
		check(s, err)

		packet.SSRC = peerSSRC
		check(s, packet.SetExtension(2, []byte{0, byte(n)}))
		raw, _ = packet.Marshal()
		_, _, err = remote.Read(buffer, nil)
		check(s, err)

		time.Sleep(20 * ms)
		if n%5 == 0 {
			s.hear(&rtcp.TransportLayerNack{MediaSSRC: videoSSRC, Nacks: []rtcp.NackPair{{PacketID: n}}})
		}
	}
	synctest.Wait()
}

// voices returns how many reporters and feedback generators have spoken, and by how many clocks sender reports go.
func (s *setUp) voices() (reporters, generators, clocks int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	reporting, acknowledging, days := map[uint32]bool{}, map[uint32]bool{}, map[uint32]bool{}
	for _, packet := range s.rtcp {
		switch packet := packet.(type) {
		case *rtcp.ReceiverReport:
			reporting[packet.SSRC] = true
		case *rtcp.TransportLayerCC:
			acknowledging[packet.SenderSSRC] = true
		case *rtcp.CCFeedbackReport:
			acknowledging[packet.SenderSSRC] = true
		case *rtcp.SenderReport:
			days[uint32(packet.NTPTime>>32)/(24*3600)] = true
		}
	}
	return len(reporting), len(acknowledging), len(days)
}

// sent returns the packets that left with an SSRC.
func (s *setUp) sent(ssrc uint32) (packets []rtp.Packet) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, raw := range s.rtp {
		var packet rtp.Packet
		if check(s, packet.Unmarshal(raw)); packet.SSRC == ssrc {
			packets = append(packets, packet)
		}
	}
	return packets
}

// wantAllCounted compares the controller's figure with the mean rate of all RTP over a time.
func (s *setUp) wantAllCounted(counted int, over time.Duration) {
	s.Helper()
	s.mu.Lock()
	defer s.mu.Unlock()
	var bits float64
	for _, raw := range s.rtp {
		bits += float64(8 * (len(raw) + mtu.TransportOverhead))
	}
	want.Between(s, "the rate counted, over the rate on the wire", float64(counted)/bits*over.Seconds(), 0.92, 1.1)
}

func orders(steps ...string) iter.Seq[[]string] {
	return func(yield func([]string) bool) {
		if len(steps) == 0 {
			yield(nil)
		}
		for n, first := range steps {
			for rest := range orders(slices.Delete(slices.Clone(steps), n, n+1)...) {
				if !yield(append([]string{first}, rest...)) {
					return
				}
			}
		}
	}
}

// inEveryOrder runs a test for every order of each set of steps.
func inEveryOrder(t *testing.T, sets []string, test func(t *testing.T, order []string)) {
	for _, set := range sets {
		for order := range orders(strings.Fields(set)...) {
			t.Run(strings.Join(order, ","), func(t *testing.T) {
				synctest.Test(t, func(t *testing.T) { test(t, order) })
			})
		}
	}
}

func TestConfigureIsRightInEveryOrder(t *testing.T) {
	sets := []string{
		"Configure Defaults Numbers", "Configure Nack Reports TWCC", "Configure Nack CCFB",
		"Configure Defaults Reports TWCC", "Configure Defaults Estimator", "Configure Nack TMMBR",
	}
	inEveryOrder(t, sets, func(t *testing.T, order []string) {
		s := newSetUp(t, order)
		s.exchange()
		reporters, generators, clocks := s.voices()
		want.Equal(t, "sources of receiver reports", reporters, 1)
		want.Equal(t, "sources of per-packet feedback", generators, 1)
		want.Equal(t, "clocks in sender reports", clocks, 1)
		s.wantAllCounted(s.handle.Sending.Stats().SentBitrate, 2500*ms)

		resent := slices.DeleteFunc(s.sent(repairSSRC), func(p rtp.Packet) bool { return len(p.Payload) == 0 })
		want.AtLeast(t, "retransmissions", len(resent), 25)
		numbers, all := map[string]bool{}, append(s.sent(videoSSRC), resent...)
		for _, packet := range all {
			numbers[string(packet.GetExtension(2))] = true
		}
		want.Equal(t, "transport-wide numbers, which only the pacer gives", len(numbers), len(all))

		switch {
		case s.estimator != nil:
			want.Contains(t, s.log.String(), "two rate controllers")
			s.hear(&rtcp.ReceiverEstimatedMaximumBitrate{Bitrate: 20_000})
			want.Equal(t, "the spare estimator's target", s.estimator.GetTargetBitrate(), s.handle.Sending.TargetBitrate())
		case slices.Contains(order, "TMMBR"):
			want.Contains(t, s.log.String(), "two of these interceptors")
		default:
			want.Equal(t, "the log", s.log.String(), "")
		}
	})
}

func TestASecondConfigureIsRefused(t *testing.T) {
	inEveryOrder(t, []string{"Configure Defaults"}, func(t *testing.T, order []string) {
		s := newSetUp(t, order)
		want.Error(t, s.add("Configure"), "already called")
	})
}

const advice = "add the congestion controller first"

func TestAnEstimatorCountsRetransmissionsInEveryOrder(t *testing.T) {
	inEveryOrder(t, []string{"Estimator Defaults", "Estimator Nack Reports TWCC"}, func(t *testing.T, order []string) {
		s := newSetUp(t, order)
		before := order[:slices.Index(order, "Estimator")]
		late := slices.ContainsFunc(before, func(step string) bool { return step != "TWCC" })
		want.Equal(t, "whether it warned before any packet", strings.Contains(s.log.String(), advice), late)

		s.exchange()
		reporters, generators, _ := s.voices()
		want.Equal(t, "sources of receiver reports", reporters, 1)
		want.Equal(t, "sources of per-packet feedback", generators, 1)
		s.wantAllCounted(s.estimator.GetStats()["sentBitrate"].(int), 2500*ms)
		want.Equal(t, "whether it warned just once", strings.Count(s.log.String(), advice) == 1, late)
	})
}

func TestAnEstimatorFindsAHiddenResponderAtTheFirstLosses(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newSetUp(t, []string{"Nack", "Numbers", "Estimator"})
		s.exchange()
		want.Contains(t, s.log.String(), "no retransmission passes the pacer", advice)
	})
}
