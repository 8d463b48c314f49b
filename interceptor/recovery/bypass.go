package recovery

import (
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

// watch looks out for retransmissions on their way to the pacer.
func (b *bypass) watch(info *interceptor.StreamInfo, pacer interceptor.RTPWriter) interceptor.RTPWriter {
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
		b.warning.Do(func() {
			b.rate.log.Warn("the peer asks for lost packets, but no retransmission passes the pacer: " +
				"add the congestion controller first, and then ConfigureNack or RegisterDefaultInterceptors")
		})
	}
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
	for _, pair := range nack.Nacks {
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
