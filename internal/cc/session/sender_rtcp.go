package session

import (
	"cmp"
	"time"

	"github.com/pion/rtcp"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/rtp/compound"
	"github.com/vtpeer/vtpeer/internal/rtp/rfc5104"
	"github.com/vtpeer/vtpeer/internal/rtp/wire"
)

// OnRTCP takes any packet from the peer, and reports whether it told of what we sent.
func (s *Sender) OnRTCP(now time.Duration, packet rtcp.Packet) (acknowledges bool) {
	switch packet := packet.(type) {
	case *rtcp.ReceiverReport, *rtcp.SenderReport:
		from, blocks := wire.Reports(packet)
		s.Control.OnHeard(now, from)
		for _, block := range blocks {
			s.Control.OnReport(now, block)
		}
		return len(blocks) > 0
	case *rtcp.ExtendedReport:
		s.references.onReport(now, packet)
	case *rtcp.ReceiverEstimatedMaximumBitrate:
		s.Control.OnREMB(now, bitrate.Rate(packet.Bitrate))
	case *rtcp.Goodbye:
		for _, ssrc := range packet.Sources {
			s.Control.OnBye(now, ssrc)
		}
	case *rtcp.RawPacket:
		request, _ := rfc5104.Parse(packet, rfc5104.FormatRequest)
		for _, limit := range request.Tuples {
			stream := limit.SSRC
			limit.SSRC = request.SenderSSRC
			s.Control.OnRequest(now, stream, limit)
		}
	default:
		if feedback := s.feedback.read(packet); feedback != nil {
			s.Control.OnFeedback(now, feedback)
			return true
		}
	}
	return false
}

// Poll brings the rates up to date, queues any probe, and returns the reports
// that are due. A TMMBN goes behind an SR, by which Pion routes it.
func (s *Sender) Poll(now time.Duration) (compounds [][]rtcp.Packet) {
	for _, a := range s.Control.Poll(now) {
		ssrc, packets := a.Report.SSRC, []rtcp.Packet{&a.Report}
		if a.Notify {
			packets = append(packets, &rfc5104.Message{Format: rfc5104.FormatNotification, SenderSSRC: ssrc, Tuples: a.Set})
		}
		if answer := s.references.answer(now, ssrc); answer != nil {
			packets = append(packets, answer)
		}
		compounds = append(compounds, packets)
	}
	s.pad(now, false)
	return compounds
}

// SetCompound takes our CNAME, if there is one, and whether reduced-size RTCP was agreed.
func (s *Sender) SetCompound(cname string, reducedSize bool) {
	s.datagrams.CNAME, s.datagrams.ReducedSize = cmp.Or(cname, s.usualName), reducedSize
}

// Datagrams takes any RTCP that the connection is about to send, and returns it in proper form.
// It counts against the rate.
func (s *Sender) Datagrams(packets []rtcp.Packet) [][]rtcp.Packet {
	datagrams := s.datagrams.Build(compound.WithoutName(packets, s.usualName))
	for _, datagram := range datagrams {
		s.Control.OnControlSent(compound.WireSize(datagram))
	}
	return datagrams
}
