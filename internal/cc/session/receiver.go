package session

import (
	"time"

	"github.com/pion/interceptor"
	"github.com/pion/rtcp"
	"github.com/pion/rtp"
	"github.com/pion/sdp/v3"

	"github.com/vtpeer/vtpeer/internal/cc"
	"github.com/vtpeer/vtpeer/internal/cc/measure"
	"github.com/vtpeer/vtpeer/internal/rtp/continuity"
	"github.com/vtpeer/vtpeer/internal/rtp/mtu"
	"github.com/vtpeer/vtpeer/internal/rtp/rfc5104"
	"github.com/vtpeer/vtpeer/internal/rtp/rtptime"
	"github.com/vtpeer/vtpeer/internal/rtp/wire"
)

// referenceInterval is the time between receiver reference times, as in libwebrtc.
const referenceInterval = time.Second

// Receiver watches a connection's RTP arrive, and reads and writes a receiver's RTCP.
type Receiver struct {
	Control *cc.Receiver
	// MaxPacketRate is the session's smaxpr, for the streams that are bound from now on.
	MaxPacketRate int
	// NoReferenceTimes turns RFC 3611's RRTR off.
	NoReferenceTimes bool

	epoch     time.Time
	ssrc      uint32
	cname     string
	sendClock wire.SendClock
	header    rtp.Header // reused, so that a packet costs no allocation
	// referenceAt is when the next RRTR is due. Reports on our own media put it off.
	referenceAt time.Duration
}

// RemoteStream is a stream that is bound.
type RemoteStream struct {
	cc.Incoming
	sendTimeID, transportID uint8
	// soundType is the payload type with which audio began. Others are key presses or comfort noise.
	soundType *uint8
}

// NewReceiver returns one with no streams, which signs its reports with ssrc and cname.
func NewReceiver(config cc.Config, cname string, ssrc uint32) *Receiver {
	return &Receiver{Control: cc.NewReceiver(config, ssrc), epoch: config.Epoch, ssrc: ssrc, cname: cname}
}

// Bind adds a stream.
func (r *Receiver) Bind(info *interceptor.StreamInfo) *RemoteStream {
	stream := &RemoteStream{
		Incoming:    cc.Incoming{Stream: wire.Stream(info)},
		sendTimeID:  wire.ExtensionID(info, sdp.ABSSendTimeURI),
		transportID: wire.ExtensionID(info, sdp.TransportCCURI),
	}
	stream.SetMaxPacketRate(r.MaxPacketRate)
	r.Control.Add(&stream.Incoming)
	return stream
}

// OnRTP takes a packet as it arrives.
func (r *Receiver) OnRTP(now time.Duration, stream *RemoteStream, packet []byte) {
	h := &r.header
	headerSize, err := h.Unmarshal(packet)
	if err != nil {
		return
	}
	p := cc.Received{
		Packet:  continuity.Packet{SSRC: h.SSRC, Sequence: h.SequenceNumber, Timestamp: h.Timestamp, EndsFrame: h.Marker},
		Payload: len(packet) - headerSize, Overhead: headerSize + mtu.TransportOverhead,
	}
	onlyPadding := h.Padding && int(packet[len(packet)-1]) >= p.Payload
	p.Probe = h.Padding && onlyPadding == (stream.Kind == cc.Repair)
	p.Auxiliary = onlyPadding || !stream.isMedia(h.PayloadType)
	// Pion lists an extension for every stream of a kind, if one media section has it.
	stream.Feedback = stream.Feedback || stream.transportID != 0 && h.GetExtension(stream.transportID) != nil
	if stream.sendTimeID != 0 {
		p.Sent, p.Timed = r.sendClock.Read(now, h.GetExtension(stream.sendTimeID))
	}
	r.Control.OnPacket(now, &stream.Incoming, p)
}

func (s *RemoteStream) isMedia(payloadType uint8) bool {
	if s.soundType == nil {
		s.soundType = new(payloadType)
	}
	return s.Kind != cc.Audio || payloadType == *s.soundType
}

// OnRTCP takes any packet from the peer.
func (r *Receiver) OnRTCP(now time.Duration, packet rtcp.Packet) {
	_, blocks := wire.Reports(packet)
	for _, block := range blocks {
		if r.onEcho(now, block.LastSenderReport, block.Delay) {
			r.referenceAt = now + 2*referenceInterval
		}
	}
	switch packet := packet.(type) {
	case *rtcp.SenderReport:
		r.Control.OnSenderReport(now, packet)
	case *rtcp.ExtendedReport:
		r.onExtendedReport(now, packet)
	case *rtcp.RawPacket:
		if notification, ok := rfc5104.Parse(packet, rfc5104.FormatNotification); ok {
			r.Control.OnNotification(now, notification.SenderSSRC, notification.Tuples)
		}
	}
}

func (r *Receiver) onExtendedReport(now time.Duration, report *rtcp.ExtendedReport) {
	for _, block := range report.Reports {
		if block, ok := block.(*rtcp.DLRRReportBlock); ok {
			for _, answer := range block.Reports {
				if answer.SSRC == r.ssrc {
					r.onEcho(now, answer.LastRR, answer.DLRR)
				}
			}
		}
	}
}

func (r *Receiver) onEcho(now time.Duration, echoed, held uint32) (timed bool) {
	_, rtt, timed := measure.RoundTrip(r.epoch, now, echoed, held)
	if timed {
		r.Control.OnRTT(now, rtt)
	}
	return timed
}

// Poll returns the compound packet that is due, or nil. The report goes first:
// the sender times the backlog by it, and Pion routes the request by it.
func (r *Receiver) Poll(now time.Duration) []rtcp.Packet {
	due := r.Control.Poll(now)
	if len(due.Reports) == 0 {
		return nil
	}
	packets := []rtcp.Packet{
		&rtcp.ReceiverReport{SSRC: r.ssrc, Reports: due.Reports}, rtcp.NewCNAMESourceDescription(r.ssrc, r.cname),
	}
	if len(due.TMMBR) > 0 {
		packets = append(packets, &rfc5104.Message{Format: rfc5104.FormatRequest, SenderSSRC: r.ssrc, Tuples: due.TMMBR})
	}
	if due.REMB > 0 {
		remb := rtcp.ReceiverEstimatedMaximumBitrate{SenderSSRC: r.ssrc, Bitrate: float32(due.REMB), SSRCs: due.REMBStreams}
		packets = append(packets, &remb)
	}
	if now >= r.referenceAt && !r.NoReferenceTimes {
		r.referenceAt = now + referenceInterval
		block := &rtcp.ReceiverReferenceTimeReportBlock{NTPTimestamp: rtptime.ToNTP(r.epoch.Add(now))}
		packets = append(packets, &rtcp.ExtendedReport{SenderSSRC: r.ssrc, Reports: []rtcp.ReportBlock{block}})
	}
	return packets
}
