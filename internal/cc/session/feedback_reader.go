package session

import (
	"time"

	"github.com/pion/rtcp"

	"github.com/vtpeer/vtpeer/internal/cc/measure"
	"github.com/vtpeer/vtpeer/internal/rtp/rtptime"
	"github.com/vtpeer/vtpeer/internal/rtp/wire"
	"github.com/vtpeer/vtpeer/internal/rtp/wrap"
)

// feedbackReader reads per-packet feedback. Pion's rtpfb would do, but its
// history grows without bound while a peer sends no feedback.
type feedbackReader struct {
	// format is the first kind heard. Each kind has a clock of its own, so they must not be mixed.
	format   uint8
	clock    wrap.Counter[uint32]
	statuses []wire.Status
}

// read returns nil for a packet that is not feedback. The result is valid until the next call.
func (f *feedbackReader) read(packet rtcp.Packet) measure.Feedback {
	switch packet := packet.(type) {
	case *rtcp.TransportLayerCC:
		if f.format != rtcp.FormatCCFB {
			f.format = rtcp.FormatTCC
			return f.readTransportCC(packet)
		}
	case *rtcp.CCFeedbackReport:
		if f.format != rtcp.FormatTCC {
			f.format = rtcp.FormatCCFB
			return f.readCCFB(packet)
		}
	}
	return nil
}

func (f *feedbackReader) readTransportCC(packet *rtcp.TransportLayerCC) measure.Feedback {
	// The reference time has 24 bits.
	base := time.Duration(f.clock.Extend(packet.ReferenceTime<<8)>>8) * wire.TransportCCTick
	f.statuses = wire.AppendStatuses(f.statuses[:0], packet)
	return func(p *measure.Sent) (measure.Fate, time.Duration) {
		var status wire.Status
		if index := int(p.Transport - packet.BaseSequenceNumber); p.Numbered && index < len(f.statuses) {
			status = f.statuses[index]
		}
		switch {
		case status.Timed:
			return measure.Arrived, base + status.After
		case status.Missing:
			return measure.Missing, 0
		default:
			return measure.Unreported, 0
		}
	}
}

func (f *feedbackReader) readCCFB(packet *rtcp.CCFeedbackReport) measure.Feedback {
	const untimed = 0x1FFE // this offset and the next mean too old, and unknown
	reportedAt := rtptime.MediaTime(f.clock.Extend(packet.ReportTimestamp), 1<<16)
	return func(p *measure.Sent) (measure.Fate, time.Duration) {
		for _, block := range packet.ReportBlocks {
			index := int(p.Sequence - block.BeginSequence)
			if block.MediaSSRC != p.SSRC || index >= len(block.MetricBlocks) {
				continue
			}
			if metric := block.MetricBlocks[index]; !metric.Received {
				return measure.Missing, 0
			} else if metric.ArrivalTimeOffset < untimed {
				return measure.Arrived, reportedAt - rtptime.MediaTime(int64(metric.ArrivalTimeOffset), 1<<10)
			}
		}
		return measure.Unreported, 0
	}
}
