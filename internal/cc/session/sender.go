// Package session speaks RTP and RTCP for the controller. It has no goroutines, locks or clocks:
// the interceptors add those, and the simulator drives the same code in virtual time.
package session

import (
	"encoding/binary"
	"time"

	"github.com/pion/interceptor"
	"github.com/pion/sdp/v3"

	"github.com/vtpeer/vtpeer/internal/cc"
	"github.com/vtpeer/vtpeer/internal/cc/measure"
	"github.com/vtpeer/vtpeer/internal/cc/pacer"
	"github.com/vtpeer/vtpeer/internal/rtp/compound"
	"github.com/vtpeer/vtpeer/internal/rtp/wire"
)

// Sender paces and stamps a connection's RTP, and reads and writes a sender's RTCP.
type Sender struct {
	Control *cc.Sender
	// MaxPacketRate is the session's smaxpr, for the streams that are bound from now on.
	MaxPacketRate int

	queue         pacer.Queue[*Packet]
	transportNext uint16
	// padded is the video stream that last sent a packet, of those whose repair stream can carry padding, or nil.
	padded *LocalStream
	// Without one, gathering is the bytes of video that a probe still waits for, until gatherUntil.
	gathering   int
	gatherUntil time.Duration
	// noAttributes go with probes. Interceptors nearer the network may not expect nil.
	noAttributes interceptor.Attributes

	feedback   feedbackReader
	watchers   map[uint32]measure.Watcher
	references referenceTimes
	datagrams  compound.Builder
	// usualName is the CNAME that the connection's Receiver gives too.
	usualName string
}

// LocalStream is a stream with its retransmissions and FEC, which come through the same writer.
type LocalStream struct {
	cc.Outgoing
	writer                  interceptor.RTPWriter
	sendTimeID, transportID uint8
	repairSSRC              uint32
	repairNext              uint16
	padding                 padding
	repeats                 repeatLog
	// onRepeatFate is repeats.onFate, bound once.
	onRepeatFate measure.Watcher
	// fec is nil unless FlexFEC was agreed.
	fec *protection
}

// NewSender returns one with no streams. ssrc signs the empty reports that feedback may need.
func NewSender(config cc.Config, cname string, ssrc uint32) *Sender {
	return &Sender{
		Control: cc.NewSender(config), usualName: cname, watchers: map[uint32]measure.Watcher{},
		noAttributes: interceptor.Attributes{},
		datagrams:    compound.Builder{CNAME: cname, ReducedSize: true, SSRC: ssrc},
	}
}

// Bind adds a stream, whose packets will leave through writer.
func (s *Sender) Bind(now time.Duration, info *interceptor.StreamInfo, writer interceptor.RTPWriter) *LocalStream {
	stream := &LocalStream{
		Outgoing: cc.Outgoing{
			Stream: wire.Stream(info), HasRTX: info.SSRCRetransmission != 0 && info.PayloadTypeRetransmission != 0,
		},
		writer:      writer,
		sendTimeID:  wire.ExtensionID(info, sdp.ABSSendTimeURI),
		transportID: wire.ExtensionID(info, sdp.TransportCCURI),
		repairSSRC:  info.SSRCRetransmission,
		padding:     newPadding(info),
		// As random as the SSRC. SRTP may lose count of a number that wraps in its first packets.
		repairNext: uint16(info.SSRCRetransmission) >> 1,
	}
	if info.SSRCForwardErrorCorrection != 0 {
		stream.fec = &protection{ssrc: info.SSRCForwardErrorCorrection}
	}
	stream.onRepeatFate = stream.repeats.onFate
	stream.SetMaxPacketRate(s.MaxPacketRate)
	s.Control.Add(now, &stream.Outgoing)
	return stream
}

// Unbind removes a stream.
func (s *Sender) Unbind(ssrc uint32) {
	s.Control.Remove(ssrc)
	if s.padded != nil && s.padded.SSRC == ssrc {
		s.padded = nil
	}
}

// Watch names who is told the fate of a stream's packets, or nobody. The stream need not have been bound yet.
func (s *Sender) Watch(ssrc uint32, watcher measure.Watcher) {
	s.watchers[ssrc] = watcher
	if watcher == nil {
		delete(s.watchers, ssrc)
	}
}

// Enqueue gives a packet to the pacer, and reports whether the controller lets it be sent.
func (s *Sender) Enqueue(now time.Duration, p *Packet) bool {
	if p.isParity() {
		p.kind = p.stream.Kind // so that it waits behind the packets that it covers
		s.queue.Push(now, p.kind, p.wireSize(), p)
		return true
	}
	written := cc.Written{
		SSRC: p.header.SSRC, Sequence: p.header.SequenceNumber, Timestamp: p.header.Timestamp,
		Size: p.wireSize(), Payload: len(p.payload),
	}
	if !s.admit(now, p, written) {
		p.release()
		return false
	}
	if p.kind == cc.Video {
		s.probeBefore(now, p)
	}
	s.queue.Push(now, p.kind, p.wireSize(), p)
	return true
}

// admit sets a packet's kind, and reports whether it may be sent. Whoever watches a stream's packets
// knows what is worth repeating, and may send several copies on purpose.
func (s *Sender) admit(now time.Duration, p *Packet, written cc.Written) (admitted bool) {
	stream := p.stream
	original, carries := p.original()
	limited := carries && stream.IsRepair(written.SSRC, written.Sequence) && s.watchers[stream.SSRC] == nil
	if limited && (s.Control.Overruns(now) || !stream.repeats.helps(now, s.Control.Echo(), original)) {
		return false
	}
	p.kind, admitted = s.Control.OnWritten(now, &stream.Outgoing, written)
	if limited && admitted {
		stream.repeats.onRepeat(now, original)
	} else if p.kind != cc.Repair {
		stream.repeats.onOriginal(now, original)
	}
	return admitted
}

// Due reports whether Dequeue has a packet.
func (s *Sender) Due(now time.Duration) bool { return s.queue.Due(now) }

// Next returns when a packet is due, if any is waiting.
func (s *Sender) Next() (due time.Duration, waiting bool) { return s.queue.Next() }

// DropQueued empties the pacer.
func (s *Sender) DropQueued() { s.queue = pacer.Queue[*Packet]{} }

// Dequeue returns a packet that is due, stamped as leaving now, or nil. Write it at once.
func (s *Sender) Dequeue(now time.Duration) *Packet {
	p, due := s.queue.Pop(now, s.Control.PacingRate())
	switch {
	case !due:
		return nil
	case !p.isParity():
		s.stamp(now, p)
	case p.stream.fec.reseal(p):
		// Pion reads no FlexFEC stream, so a transport-wide number would count as a loss there.
		_ = p.header.DelExtension(p.stream.transportID)
		s.Control.OnUntracked(p.wireSize())
	default:
		p.release()
		return s.Dequeue(now)
	}
	return p
}

// stamp numbers, times and counts a packet as it leaves.
func (s *Sender) stamp(now time.Duration, p *Packet) {
	var sent measure.Sent
	stream := p.stream
	if stream.repairSSRC != 0 && p.header.SSRC == stream.repairSSRC {
		// Pion numbers a retransmission when it stores the original. The gaps
		// that this leaves can look like replays to the receiver's SRTP.
		p.header.SequenceNumber = stream.repairNext
		stream.repairNext++
	}
	protected := stream.fec != nil && p.header.SSRC == stream.SSRC
	if protected {
		_, _ = p.header.DelExtension(stream.sendTimeID), p.header.DelExtension(stream.transportID)
	}
	others := len(p.header.Extensions)
	if stream.sendTimeID != 0 {
		p.sendTime = wire.SendTime(now)
		_ = wire.SetExtension(&p.header, stream.sendTimeID, p.sendTime[:]) // a header with no room goes untimed
	}
	if stream.transportID != 0 {
		binary.BigEndian.PutUint16(p.transport[:], s.transportNext)
		if wire.SetExtension(&p.header, stream.transportID, p.transport[:]) == nil {
			sent.Transport, sent.Numbered = s.transportNext, true
			s.transportNext++
		}
	}
	if protected {
		stampsFirst(&p.header, len(p.header.Extensions)-others)
		stream.fec.keep(p)
	}
	sent.SSRC, sent.Sequence, sent.Size = p.header.SSRC, p.header.SequenceNumber, p.wireSize()
	sent.Aside, sent.Probe = p.header.SSRC != stream.SSRC, p.probe
	if original, carries := p.original(); carries {
		sent.Watcher, sent.Original, sent.Resent = s.watchers[stream.SSRC], original, p.kind == cc.Repair
		if sent.Resent && sent.Watcher == nil {
			sent.Watcher = stream.onRepeatFate
		}
	}
	s.Control.OnSent(now, sent, p.kind, len(p.payload))
}
