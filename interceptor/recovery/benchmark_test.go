package recovery_test

import (
	"encoding/binary"
	"runtime/debug"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/pion/interceptor"
	"github.com/pion/interceptor/pkg/cc"
	"github.com/pion/interceptor/pkg/gcc"
	"github.com/pion/interceptor/pkg/twcc"
	"github.com/pion/rtcp"
	"github.com/pion/rtp"

	"github.com/vtpeer/vtpeer/interceptor/recovery"
	"github.com/vtpeer/vtpeer/interceptor/tmmbr"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

const (
	packetInterval   = 3 * ms // 1160 bytes at 3 Mbit/s
	packetsPerFrame  = 11
	packetsPerReport = 16
)

// transportFeedback acknowledges a run of packets.
func transportFeedback(first, count int) []rtcp.Packet {
	recorder := twcc.NewRecorder(peerSSRC)
	for number := first; number < first+count; number++ {
		recorder.Record(videoSSRC, uint16(number), (time.Duration(number) * packetInterval).Microseconds())
	}
	return recorder.BuildFeedbackPacket()
}

// pipeline sends packets out through one chain, and reads them in through the same.
type pipeline struct {
	write   interceptor.RTPWriter
	listen  interceptor.RTCPReader
	header  rtp.Header
	payload []byte
	onWire  []byte
	report  []byte
	buffer  []byte
	packets int
	// elapsed is the interceptors' clock, which moves with the packets.
	elapsed time.Duration
	// parity, if set, is the payload of a FlexFEC packet to send after every fifth.
	parity []byte
	repair rtp.Header
}

func newPipeline(t testing.TB, fec uint32, factories func(now func() time.Time) []interceptor.Factory) *pipeline {
	header := rtp.Header{Version: 2, SSRC: videoSSRC}
	p := &pipeline{header: header, payload: make([]byte, 1160), buffer: make([]byte, 1500)}
	if fec != 0 {
		p.repair = rtp.Header{Version: 2, SSRC: fec}
		p.parity = append([]byte{8: 1, 15: videoSSRC, 18: 0xFC, 19: 0}, p.payload...)
	}
	var registry interceptor.Registry
	epoch := time.Now()
	// The real clock is read too, so that its cost is counted.
	for _, factory := range factories(func() time.Time { _ = time.Now(); return epoch.Add(p.elapsed) }) {
		registry.Add(factory)
	}
	chain, err := registry.Build("")
	check(t, err)
	t.Cleanup(func() { chain.Close() })
	info, wire := streamInfo(videoSSRC, "video/VP8"), make([]byte, 1500)
	info.SSRCForwardErrorCorrection = fec
	arrive := func(_ []byte, a interceptor.Attributes) (int, interceptor.Attributes, error) {
		return len(p.onWire), a, nil
	}
	read := chain.BindRemoteStream(info, interceptor.RTPReaderFunc(arrive))
	loopBack := func(h *rtp.Header, payload []byte, _ interceptor.Attributes) (int, error) {
		n, _ := h.MarshalTo(wire)
		p.onWire = wire[:n+len(payload)]
		n, _, err := read.Read(wire, nil)
		return n, err
	}
	p.write = chain.BindLocalStream(info, interceptor.RTPWriterFunc(loopBack))
	report := func(buffer []byte, a interceptor.Attributes) (int, interceptor.Attributes, error) {
		return copy(buffer, p.report), a, nil
	}
	p.listen = chain.BindRTCPReader(interceptor.RTCPReaderFunc(report))
	return p
}

func (p *pipeline) send() {
	p.packets++
	p.elapsed += packetInterval
	p.header.SequenceNumber++
	p.header.Timestamp, p.header.Marker = uint32((p.packets-1)/packetsPerFrame*2970), p.packets%packetsPerFrame == 0
	_, _ = p.write.Write(&p.header, p.payload, nil)
	if p.parity != nil && p.packets%5 == 0 {
		binary.BigEndian.PutUint16(p.parity[16:], p.header.SequenceNumber-4)
		_, _ = p.write.Write(&p.repair, p.parity, nil)
	}
}

func (p *pipeline) acknowledge() {
	p.report, _ = rtcp.Marshal(transportFeedback(p.packets-packetsPerReport, packetsPerReport))
	_, _, _ = p.listen.Read(p.buffer, nil)
}

func vtpeer(now func() time.Time) []interceptor.Factory {
	sending, _ := recovery.NewInterceptor(recovery.WithNow(now))
	receiving, _ := tmmbr.NewInterceptor(tmmbr.WithNow(now))
	return []interceptor.Factory{sending, receiving}
}

func pionGCC(func() time.Time) []interceptor.Factory {
	controller, _ := cc.NewInterceptor(func() (cc.BandwidthEstimator, error) {
		return gcc.NewSendSideBWE(gcc.SendSideBWEPacer(gcc.NewNoOpPacer()), gcc.SendSideBWEInitialBitrate(3_000_000))
	})
	numbering, _ := twcc.NewHeaderExtensionInterceptor()
	return []interceptor.Factory{controller, numbering}
}

func TestAPacketCostsNoAllocation(t *testing.T) {
	build, _ := debug.ReadBuildInfo()
	if slices.Contains(build.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		t.Skip("the race detector makes pools allocate")
	}
	t.Run("plain", func(t *testing.T) { wantNoAllocation(t, newPipeline(t, 0, vtpeer)) })
	t.Run("with FlexFEC", func(t *testing.T) { wantNoAllocation(t, newPipeline(t, fecSSRC, vtpeer)) })
}

func wantNoAllocation(t *testing.T, p *pipeline) {
	for range 50 { // a key frame, which fills the pool with as many packets as ever wait together
		p.elapsed -= packetInterval
		p.send()
	}
	for range 4000 {
		p.send()
	}
	p.acknowledge()
	allocations := testing.AllocsPerRun(1, func() {
		for range 1000 {
			p.send()
		}
	})
	want.Equal(t, "allocations for 1000 packets", allocations, 0)
	want.AtLeast(t, "bytes on the wire", len(p.onWire), 1)
}

// BenchmarkPacket times one packet through both interceptors. Its share of
// feedback, built and parsed by Pion, is in the runs that say so. cpu-ns/op
// counts all goroutines, which GCC has several of.
func BenchmarkPacket(b *testing.B) {
	for _, c := range []struct {
		name      string
		factories func(func() time.Time) []interceptor.Factory
		feedback  bool
	}{{"vtpeer", vtpeer, false}, {"vtpeer+feedback", vtpeer, true}, {"pion-gcc+feedback", pionGCC, true}} {
		b.Run(c.name, func(b *testing.B) {
			p, began := newPipeline(b, 0, c.factories), cpuTime(b)
			b.ReportAllocs()
			for b.Loop() {
				p.send()
				// Without any feedback, the circuit breaker would stop the packets.
				if p.packets%packetsPerReport == 0 && (c.feedback || p.packets%4096 == 0) {
					p.acknowledge()
				}
			}
			b.ReportMetric(float64(cpuTime(b)-began)/float64(b.N), "cpu-ns/op")
		})
	}
}

func cpuTime(t testing.TB) time.Duration {
	var usage syscall.Rusage
	check(t, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
