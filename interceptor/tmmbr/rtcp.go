package tmmbr

import (
	"time"

	"github.com/pion/interceptor"
	"github.com/pion/rtcp"

	"github.com/vtpeer/vtpeer/internal/cc"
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
	now := i.elapsed()
	i.reminder.OnRTCP()
	_, blocks := wire.Reports(packet)
	for _, block := range blocks {
		i.receiver.OnReport(now, block)
	}
	switch packet := packet.(type) {
	case *rtcp.SenderReport:
		i.receiver.OnSenderReport(now, packet.SSRC, packet.NTPTime)
	case *rtcp.RawPacket:
		var notification Notification
		if notification.Unmarshal(*packet) != nil {
			return
		}
		set := make([]rfc5104.Tuple, len(notification.Entries))
		for n, entry := range notification.Entries {
			set[n] = rfc5104.Tuple(entry)
		}
		i.receiver.OnNotification(now, notification.SenderSSRC, set)
	}
}

// BindRTCPWriter implements interceptor.Interceptor.
func (i *Interceptor) BindRTCPWriter(writer interceptor.RTCPWriter) interceptor.RTCPWriter {
	i.loop.Go(func() {
		// A timer, because in an outage no packet comes to prompt a request.
		ticker := time.NewTicker(cc.PollInterval)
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
	return writer
}

// poll returns the compound packet that is due, or nil. The report goes first:
// the sender times the backlog by it, and Pion routes the request by it.
func (i *Interceptor) poll() []rtcp.Packet {
	i.mu.Lock()
	now, before := i.elapsed(), i.receiver.Stats().Limit
	due, stats, onRequest := i.receiver.Poll(now), i.receiver.Stats(), i.onRequest
	unread := i.reminder.Due(now, stats.Received > 0)
	i.mu.Unlock()
	if unread {
		i.log.Warn("no RTCP from the peer has been read, so requests cannot be timed or confirmed: read RTCP from every RTPReceiver")
	}
	if stats.Limit != before && onRequest != nil {
		onRequest(stats.Limit.Int())
	}
	if len(due.Reports) == 0 {
		return nil
	}
	compound := []rtcp.Packet{&rtcp.ReceiverReport{SSRC: i.ssrc, Reports: due.Reports}}
	if len(due.TMMBR) > 0 {
		request := &Request{SenderSSRC: i.ssrc}
		for _, tuple := range due.TMMBR {
			request.Entries = append(request.Entries, Entry(tuple))
		}
		compound = append(compound, request)
	}
	if due.REMB > 0 {
		compound = append(compound, &rtcp.ReceiverEstimatedMaximumBitrate{
			SenderSSRC: i.ssrc, Bitrate: float32(due.REMB), SSRCs: due.REMBStreams,
		})
	}
	return compound
}
