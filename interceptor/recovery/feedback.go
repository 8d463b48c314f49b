package recovery

import (
	"time"

	"github.com/pion/rtcp"

	"github.com/vtpeer/vtpeer/internal/cc"
	"github.com/vtpeer/vtpeer/internal/rtp/rtptime"
	"github.com/vtpeer/vtpeer/internal/rtp/wrap"
)

// feedbackReader reads per-packet feedback. Pion's rtpfb would do, but its
// history grows without bound while a peer sends no feedback.
type feedbackReader struct {
	// format is the first kind heard. Each kind has a clock of its own, so they must not be mixed.
	format uint8
	clock  wrap.Counter[uint32]
	fates  []outcome
}

type outcome struct {
	fate    cc.Fate
	arrived time.Duration
}

// lookUp says what one message tells of a packet.
type lookUp = func(*cc.Sent) (cc.Fate, time.Duration)

// read returns nil for a packet that is not feedback. The result is valid until the next call.
func (f *feedbackReader) read(packet rtcp.Packet) lookUp {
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

func (f *feedbackReader) readTransportCC(packet *rtcp.TransportLayerCC) lookUp {
	// The reference time has 24 bits, in units of 64 ms.
	at := time.Duration(f.clock.Extend(packet.ReferenceTime<<8)>>8) * 64 * time.Millisecond
	deltas, count := packet.RecvDeltas, int(packet.PacketStatusCount)
	f.fates = f.fates[:0]
	add := func(symbol uint16) {
		var o outcome
		switch {
		case symbol == rtcp.TypeTCCPacketNotReceived:
			o.fate = cc.Missing
		case symbol != rtcp.TypeTCCPacketReceivedWithoutDelta && len(deltas) > 0:
			at += time.Duration(deltas[0].Delta) * time.Microsecond
			o, deltas = outcome{cc.Arrived, at}, deltas[1:]
		}
		f.fates = append(f.fates, o)
	}
	for _, chunk := range packet.PacketChunks {
		switch chunk := chunk.(type) {
		case *rtcp.RunLengthChunk:
			for range min(int(chunk.RunLength), count-len(f.fates)) {
				add(chunk.PacketStatusSymbol)
			}
		case *rtcp.StatusVectorChunk:
			for _, symbol := range chunk.SymbolList[:min(len(chunk.SymbolList), count-len(f.fates))] {
				add(symbol)
			}
		}
	}
	return func(p *cc.Sent) (cc.Fate, time.Duration) {
		if index := int(p.Transport - packet.BaseSequenceNumber); p.Numbered && index < len(f.fates) {
			return f.fates[index].fate, f.fates[index].arrived
		}
		return cc.Unreported, 0
	}
}

func (f *feedbackReader) readCCFB(packet *rtcp.CCFeedbackReport) lookUp {
	const untimed = 0x1FFE // this offset and the next mean too old, and unknown
	reportedAt := rtptime.MediaTime(f.clock.Extend(packet.ReportTimestamp), 1<<16)
	return func(p *cc.Sent) (cc.Fate, time.Duration) {
		for _, block := range packet.ReportBlocks {
			index := int(p.Sequence - block.BeginSequence)
			if block.MediaSSRC != p.SSRC || index >= len(block.MetricBlocks) {
				continue
			}
			if metric := block.MetricBlocks[index]; !metric.Received {
				return cc.Missing, 0
			} else if metric.ArrivalTimeOffset < untimed {
				return cc.Arrived, reportedAt - rtptime.MediaTime(int64(metric.ArrivalTimeOffset), 1<<10)
			}
		}
		return cc.Unreported, 0
	}
}
