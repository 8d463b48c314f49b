package recovery

import (
	"reflect"
	"regexp"
	"runtime"
	"sync"
	"time"

	"github.com/pion/interceptor"
	"github.com/pion/rtcp"
	"github.com/pion/rtp"
)

// answerTime is far longer than a NACK responder takes.
const answerTime = 200 * time.Millisecond

// bypass finds out that a NACK responder lies between the estimator and the network, and counts what that must
// be sending. Configure takes its place in the registry, but Pion gives an estimator no say.
type bypass struct {
	rate *Interceptor

	mu sync.Mutex
	// answered is set once a retransmission has come through the pacer. Until then, askedAt is when one was first due.
	answered, asked bool
	askedAt         time.Duration
	// counted is the newest packet that each stream was asked for.
	counted map[uint32]uint16
	warning sync.Once
}

// pionDefaults matches the functions of the interceptors by which RegisterDefaultInterceptors writes RTP.
var pionDefaults = regexp.MustCompile(`^github\.com/pion/interceptor/pkg/(nack|report|stats)\.`)

// isPionDefault goes by the name of a writer's function, since nothing else shows before packets are lost.
func isPionDefault(writer interceptor.RTPWriter) bool {
	function, ok := writer.(interceptor.RTPWriterFunc)
	return ok && pionDefaults.MatchString(runtime.FuncForPC(reflect.ValueOf(function).Pointer()).Name())
}

// bind adds a stream, and looks out for retransmissions on their way to the pacer.
func (b *bypass) bind(info *interceptor.StreamInfo, writer interceptor.RTPWriter) interceptor.RTPWriter {
	own := *info
	if isPionDefault(writer) {
		// The responder numbers the RTX stream in its own way, so beside probes its packets would look like replays.
		own.SSRCRetransmission = 0
		b.warn("Pion's interceptors were added before the estimator, so retransmissions cannot be paced")
	}
	pacer := b.rate.BindLocalStream(&own, writer)
	var newest uint16
	var begun bool
	return interceptor.RTPWriterFunc(func(header *rtp.Header, payload []byte, a interceptor.Attributes) (int, error) {
		b.mu.Lock()
		if header.SSRC == info.SSRC && (!begun || isAfter(header.SequenceNumber, newest)) {
			newest, begun = header.SequenceNumber, true
		} else if header.SSRC != info.SSRCForwardErrorCorrection {
			b.answered = true
		}
		b.mu.Unlock()
		return pacer.Write(header, payload, a)
	})
}

// onNACK counts each packet once only, since it may be that nobody resends it at all.
func (b *bypass) onNACK(nack *rtcp.TransportLayerNack) {
	if b.count(nack) {
		b.warn("the peer asks for lost packets, but no retransmission passes the pacer")
	}
}

func (b *bypass) warn(fault string) {
	b.warning.Do(func() {
		b.rate.log.Warn(fault + ": add the congestion controller first, and then ConfigureNack or " +
			"RegisterDefaultInterceptors; or use recovery.Configure, which takes any order")
	})
}

func (b *bypass) count(nack *rtcp.TransportLayerNack) (bypassed bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.answered {
		return false
	}
	b.rate.mu.Lock()
	defer b.rate.mu.Unlock()
	now := b.rate.elapsed()
	bypassed = b.asked && now-b.askedAt > answerTime
	// Each number is looked up under the controller's lock. Pion's responder keeps fewer packets than these can name.
	const mostPairs = 64
	for _, pair := range nack.Nacks[max(0, len(nack.Nacks)-mostPairs):] {
		for sequence := range pair.Range {
			size, found := b.rate.sender.SentSize(nack.MediaSSRC, sequence)
			last, before := b.counted[nack.MediaSSRC]
			switch {
			case found && !b.asked:
				b.asked, b.askedAt = true, now
			case found && bypassed && (!before || isAfter(sequence, last)):
				b.counted[nack.MediaSSRC] = sequence
				b.rate.sender.OnUntracked(size)
			}
		}
	}
	return bypassed
}

func isAfter(sequence, other uint16) bool { return int16(sequence-other) > 0 }
