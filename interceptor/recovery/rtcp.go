package recovery

import (
	"time"

	"github.com/pion/interceptor"
	"github.com/pion/rtcp"

	"github.com/vtpeer/vtpeer/interceptor/tmmbr"
	"github.com/vtpeer/vtpeer/internal/cc/tuning"
	"github.com/vtpeer/vtpeer/internal/rtp/rfc5104"
	"github.com/vtpeer/vtpeer/internal/rtp/wire"
)

// BindRTCPReader implements interceptor.Interceptor.
func (i *Interceptor) BindRTCPReader(reader interceptor.RTCPReader) interceptor.RTCPReader {
	return wire.WatchRTCP(reader, i.onRTCP)
}

// WatchPackets sets a function that is told what transport-cc or RFC 8888 feedback says of each packet of a
// stream, which left age ago. A retransmission is resent, and has its original's sequence number. Each is
// reported missing at most once, and may still arrive after that. The function must return quickly, and
// must not call the Interceptor. A nil one ends the watch.
func (i *Interceptor) WatchPackets(ssrc uint32, watch func(sequence uint16, age time.Duration, resent, arrived bool)) {
	i.mu.Lock()
	defer i.mu.Unlock()
	i.session.Watch(ssrc, watch)
}

// WithholdRoundTrip stops the answers to RFC 3611's reference times, for as long as any stream asks for that. A
// browser that only receives learns the round trip from those, and after a few losses holds every picture back
// by about as much. That is wasted on a stream whose losses are repaired sooner.
func (i *Interceptor) WithholdRoundTrip(ssrc uint32, withhold bool) {
	i.mu.Lock()
	defer i.mu.Unlock()
	i.session.WithholdRoundTrip(ssrc, withhold)
}

func (i *Interceptor) onRTCP(packet rtcp.Packet) {
	i.take(packet)
	select {
	case i.news <- struct{}{}:
	default:
	}
}

func (i *Interceptor) take(packet rtcp.Packet) {
	i.mu.Lock()
	defer i.mu.Unlock()
	if i.session.OnRTCP(i.elapsed(), packet) {
		i.reminder.OnRTCP()
	}
}

// BindRTCPWriter implements interceptor.Interceptor.
// All RTCP of the connection passes here, and is made into datagrams.
func (i *Interceptor) BindRTCPWriter(writer interceptor.RTCPWriter) interceptor.RTCPWriter {
	framing := interceptor.RTCPWriterFunc(func(packets []rtcp.Packet, a interceptor.Attributes) (total int, err error) {
		i.mu.Lock()
		datagrams := i.session.Datagrams(packets)
		i.mu.Unlock()
		for _, datagram := range datagrams {
			n, err := writer.Write(datagram, a)
			total += n
			if err != nil {
				return total, err
			}
		}
		return total, nil
	})
	i.start(framing)
	return interceptor.RTCPWriterFunc(func(packets []rtcp.Packet, a interceptor.Attributes) (int, error) {
		if answer, ok := wire.Lone[wire.RollCall](packets); ok {
			answer(i)
			if !i.innermost {
				return writer.Write(packets, a)
			}
			return 0, nil
		}
		// A second sender report, such as Pion's, would give the peer another clock.
		if report, ok := wire.Lone[*rtcp.SenderReport](packets); ok && i.reportsOn(report.SSRC) {
			return 0, nil
		}
		return framing.Write(packets, a)
	})
}

func (i *Interceptor) reportsOn(ssrc uint32) bool {
	i.mu.Lock()
	defer i.mu.Unlock()
	return i.sender.Stream(ssrc) != nil
}

// start keeps the rates up to date until Close. writer is nil where no RTCP can be sent.
func (i *Interceptor) start(writer interceptor.RTCPWriter) {
	i.loop.Go(func() {
		frugal, interval := i.settings.control.Frugal, tuning.ReportInterval/2
		if frugal { // feedback wakes the loop at least this often, so the ticker fires only when that is late
			interval = tuning.ReportInterval + tuning.FeedbackInterval
		}
		ticker := time.NewTicker(interval)
		defer ticker.Stop()
		for {
			select {
			case <-i.closing:
				return
			case <-ticker.C:
			case <-i.news:
				if frugal {
					ticker.Reset(interval)
				}
			}
			i.announce(writer)
			i.flush()
			i.publish()
		}
	})
}

// announce sends the reports that are due.
func (i *Interceptor) announce(writer interceptor.RTCPWriter) {
	i.mu.Lock()
	due, unread := i.session.Poll(i.elapsed()), i.reminder.Due(i.elapsed(), i.sender.HasSent())
	i.mu.Unlock()
	if unread {
		i.log.Warn("no RTCP from the peer has been read, so the bitrate cannot follow the link, " +
			"and media will stop: read RTCP from every RTPSender")
	}
	if writer == nil {
		return
	}
	for _, compound := range due {
		for n, packet := range compound {
			compound[n] = exported(packet)
		}
		if _, err := writer.Write(compound, interceptor.Attributes{}); err != nil {
			i.log.Debugf("could not send a report: %v", err)
		}
	}
}

// exported gives a TMMBN the type that other interceptors know it by.
func exported(packet rtcp.Packet) rtcp.Packet {
	message, ok := packet.(*rfc5104.Message)
	if !ok {
		return packet
	}
	notification := &tmmbr.Notification{SenderSSRC: message.SenderSSRC}
	for _, tuple := range message.Tuples {
		notification.Entries = append(notification.Entries, tmmbr.Entry(tuple))
	}
	return notification
}

func (i *Interceptor) publish() {
	stats := i.senderStats()
	i.mu.Lock()
	callback, target := i.onTarget, stats.Target.Int()
	change := max(target-i.published, i.published-target)
	moved := change > 0 && change >= i.published/100 ||
		stats.Reason != i.publishedFor || stats.Recoveries != i.publishedRecoveries
	if moved {
		i.published, i.publishedFor, i.publishedRecoveries = target, stats.Reason, stats.Recoveries
	}
	i.mu.Unlock()
	if moved && callback != nil {
		callback(target)
	}
}
