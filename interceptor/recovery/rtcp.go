package recovery

import (
	"time"

	"github.com/pion/interceptor"
	"github.com/pion/rtcp"

	"github.com/vtpeer/vtpeer/interceptor/tmmbr"
	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/cc"
	"github.com/vtpeer/vtpeer/internal/rtp/mtu"
	"github.com/vtpeer/vtpeer/internal/rtp/rfc5104"
	"github.com/vtpeer/vtpeer/internal/rtp/wire"
)

// BindRTCPReader implements interceptor.Interceptor.
func (i *Interceptor) BindRTCPReader(reader interceptor.RTCPReader) interceptor.RTCPReader {
	return wire.WatchRTCP(reader, i.onRTCP)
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
	now := i.elapsed()
	switch packet := packet.(type) {
	case *rtcp.ReceiverReport, *rtcp.SenderReport:
		from, blocks := wire.Reports(packet)
		i.sender.OnHeard(now, from)
		for _, block := range blocks {
			i.sender.OnReport(now, block)
			i.reminder.OnRTCP()
		}
	case *rtcp.RawPacket:
		var request tmmbr.Request
		if request.Unmarshal(*packet) != nil {
			return
		}
		for _, entry := range request.Entries {
			limit := rfc5104.Tuple(entry)
			limit.SSRC = request.SenderSSRC
			i.sender.OnRequest(now, entry.SSRC, limit)
		}
	case *rtcp.ReceiverEstimatedMaximumBitrate:
		i.sender.OnREMB(now, bitrate.Rate(packet.Bitrate))
	case *rtcp.Goodbye:
		for _, ssrc := range packet.Sources {
			i.sender.OnBye(now, ssrc)
		}
	default:
		if lookUp := i.feedback.read(packet); lookUp != nil {
			i.sender.OnFeedback(now, lookUp)
			i.reminder.OnRTCP()
		}
	}
}

// BindRTCPWriter implements interceptor.Interceptor.
func (i *Interceptor) BindRTCPWriter(writer interceptor.RTCPWriter) interceptor.RTCPWriter {
	counted := interceptor.RTCPWriterFunc(func(compound []rtcp.Packet, attributes interceptor.Attributes) (int, error) {
		size := mtu.TransportOverhead + 4 // SRTCP adds an index
		for _, packet := range compound {
			size += packet.MarshalSize()
		}
		i.mu.Lock()
		i.sender.OnControlSent(size)
		i.mu.Unlock()
		return writer.Write(compound, attributes)
	})
	i.start(counted)
	return counted
}

// start keeps the rates up to date until Close. writer is nil where no RTCP can be sent.
func (i *Interceptor) start(writer interceptor.RTCPWriter) {
	i.loop.Go(func() {
		ticker := time.NewTicker(cc.ReportInterval / 2)
		defer ticker.Stop()
		for {
			select {
			case <-i.closing:
				return
			case <-ticker.C:
			case <-i.news:
			}
			i.announce(writer)
			i.probe()
			i.publish()
		}
	})
}

// announce sends the reports that are due. A TMMBN goes behind an SR, by which Pion routes it.
func (i *Interceptor) announce(writer interceptor.RTCPWriter) {
	i.mu.Lock()
	due, unread := i.sender.Poll(i.elapsed()), i.reminder.Due(i.elapsed(), i.sender.HasSent())
	i.mu.Unlock()
	if unread {
		i.log.Warn("no RTCP from the peer has been read, so the bitrate cannot follow the link, and media will stop: read RTCP from every RTPSender")
	}
	if writer == nil {
		return
	}
	for _, a := range due {
		compound := []rtcp.Packet{&a.Report}
		if a.Notify {
			notification := &tmmbr.Notification{SenderSSRC: a.Report.SSRC}
			for _, tuple := range a.Set {
				notification.Entries = append(notification.Entries, tmmbr.Entry(tuple))
			}
			compound = append(compound, notification)
		}
		if _, err := writer.Write(compound, interceptor.Attributes{}); err != nil {
			i.log.Debugf("could not send a report: %v", err)
		}
	}
}

func (i *Interceptor) publish() {
	i.mu.Lock()
	callback, target, reason := i.onTarget, i.sender.Stats().Target.Int(), i.sender.Stats().Reason
	moved := target != i.published && max(target-i.published, i.published-target) >= i.published/100 || reason != i.publishedFor
	if moved {
		i.published, i.publishedFor = target, reason
	}
	i.mu.Unlock()
	if moved && callback != nil {
		callback(target)
	}
}
