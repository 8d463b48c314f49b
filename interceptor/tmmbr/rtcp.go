package tmmbr

import (
	"slices"
	"time"

	"github.com/pion/interceptor"
	"github.com/pion/rtcp"

	"github.com/vtpeer/vtpeer/internal/cc/tuning"
	"github.com/vtpeer/vtpeer/internal/rtp/rfc5104"
	"github.com/vtpeer/vtpeer/internal/rtp/wire"
)

// BindRTCPReader implements interceptor.Interceptor.
func (i *Interceptor) BindRTCPReader(reader interceptor.RTCPReader) interceptor.RTCPReader {
	return wire.WatchRTCP(reader, i.onRTCP)
}

func (i *Interceptor) onRTCP(packet rtcp.Packet) {
	i.mu.Lock()
	defer i.mu.Unlock()
	i.reminder.OnRTCP()
	i.session.OnRTCP(i.elapsed(), packet)
}

// BindRTCPWriter implements interceptor.Interceptor.
func (i *Interceptor) BindRTCPWriter(writer interceptor.RTCPWriter) interceptor.RTCPWriter {
	i.loop.Go(func() {
		select {
		case <-i.closing:
			return
		case <-i.receiving:
		}
		// A timer, because in an outage no packet comes to prompt a request.
		ticker := time.NewTicker(tuning.PollInterval)
		defer ticker.Stop()
		for {
			select {
			case <-i.closing:
				return
			case <-ticker.C:
			}
			if compound := i.poll(); compound != nil {
				if _, err := writer.Write(compound, interceptor.Attributes{}); err != nil {
					i.log.Debugf("could not send a report: %v", err)
				}
			}
		}
	})
	return interceptor.RTCPWriterFunc(func(packets []rtcp.Packet, a interceptor.Attributes) (int, error) {
		if answer, ok := wire.Lone[wire.RollCall](packets); ok {
			answer(i)
		}
		// A second receiver report, such as Pion's, would look like another receiver.
		if report, ok := wire.Lone[*rtcp.ReceiverReport](packets); ok && slices.ContainsFunc(report.Reports, i.reportsOn) {
			return 0, nil
		}
		return writer.Write(packets, a)
	})
}

func (i *Interceptor) reportsOn(block rtcp.ReceptionReport) bool {
	i.mu.Lock()
	defer i.mu.Unlock()
	return i.receiver.Stream(block.SSRC) != nil
}

// poll returns the compound packet that is due, or nil.
func (i *Interceptor) poll() []rtcp.Packet {
	i.mu.Lock()
	now, before := i.elapsed(), i.receiver.Stats().Limit
	due, stats, onRequest := i.session.Poll(now), i.receiver.Stats(), i.onRequest
	unread := i.reminder.Due(now, stats.Received > 0)
	i.mu.Unlock()
	if unread {
		i.log.Warn("no RTCP from the peer has been read, so requests cannot be timed or confirmed: " +
			"read RTCP from every RTPReceiver")
	}
	if stats.Limit != before && onRequest != nil {
		onRequest(stats.Limit.Int())
	}
	for n, packet := range due {
		if message, ok := packet.(*rfc5104.Message); ok { // other interceptors know it by its exported type
			due[n] = &Request{SenderSSRC: message.SenderSSRC, Entries: entriesOf(message.Tuples)}
		}
	}
	return due
}
