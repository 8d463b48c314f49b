package session

import (
	"bytes"
	"time"

	"github.com/pion/interceptor"
	"github.com/pion/rtp"
	"github.com/pion/sdp/v3"

	"github.com/vtpeer/vtpeer/internal/cc"
	"github.com/vtpeer/vtpeer/internal/cc/probe"
	"github.com/vtpeer/vtpeer/internal/cc/tuning"
	"github.com/vtpeer/vtpeer/internal/rtp/mtu"
	"github.com/vtpeer/vtpeer/internal/rtp/wire"
)

// padding makes the packets of a probe, which have no payload and go on the RTX stream (RFC 4588).
type padding struct {
	// header is reused, so that a probe costs no allocation.
	header                   rtp.Header
	midID, ridID, repairedID uint8
}

func newPadding(info *interceptor.StreamInfo) padding {
	return padding{
		header: rtp.Header{
			Version: 2, PayloadType: info.PayloadTypeRetransmission, SSRC: info.SSRCRetransmission, Padding: true,
		},
		midID:      wire.ExtensionID(info, sdp.SDESMidURI),
		ridID:      wire.ExtensionID(info, sdp.SDESRTPStreamIDURI),
		repairedID: wire.ExtensionID(info, sdp.SDESRepairRTPStreamIDURI),
	}
}

// follow copies the names of the media section and the simulcast layer from a packet,
// since probes may be the first packets of their SSRC (RFC 8852).
func (p *padding) follow(media *rtp.Header) {
	if p.header.Extension {
		return
	}
	for _, ids := range [...][2]uint8{{p.midID, p.midID}, {p.ridID, p.repairedID}} {
		if name := media.GetExtension(ids[0]); name != nil && ids[1] != 0 {
			_ = wire.SetExtension(&p.header, ids[1], bytes.Clone(name)) // it fitted in the media's header
		}
	}
}

// probeBefore takes a video packet that is about to be queued.
func (s *Sender) probeBefore(now time.Duration, p *Packet) {
	switch stream := p.stream; {
	case stream.HasRTX:
		s.padded = stream
		stream.padding.follow(&p.header)
		s.pad(now, true)
	case s.padded == nil && stream.fec == nil && s.watchers[stream.SSRC] == nil: // FEC covers packets as they were
		s.gather(now, p)
	}
}

// dueProbe returns the probe to send now, if any. It waits for an empty pacer, so as not to split a frame.
func (s *Sender) dueProbe(now time.Duration, aheadOfVideo bool) probe.Train {
	if _, busy := s.queue.Next(); busy {
		return probe.Train{}
	}
	return s.Control.Probe(now, aheadOfVideo)
}

// pad queues a probe on the RTX stream, if one is due.
func (s *Sender) pad(now time.Duration, aheadOfVideo bool) {
	if s.padded == nil || s.padded.Paused() {
		return
	}
	train, header := s.dueProbe(now, aheadOfVideo), &s.padded.padding.header
	header.PaddingSize = uint8(train.Padding)
	if train.Delay > 0 {
		s.queue.Hold(now + train.Delay)
	}
	for range train.Packets {
		if p, err := s.padded.Copy(header, nil, s.noAttributes); err == nil {
			p.kind, p.probe = cc.Repair, true
			s.queue.Push(now, p.kind, p.wireSize(), p)
		}
	}
}

// gather makes a probe of the video itself, where there is no RTX stream: packets are padded,
// and held back until they are enough. Packets of its own would need the application's numbers.
func (s *Sender) gather(now time.Duration, p *Packet) {
	if s.gathering <= 0 || now >= s.gatherUntil {
		if s.gathering = s.dueProbe(now, true).Bytes(); s.gathering > 0 {
			s.gatherUntil = now + tuning.LongestGather
			s.queue.Hold(s.gatherUntil)
			p.padOut()
		}
		return
	}
	p.padOut()
	if s.gathering -= p.wireSize(); s.gathering <= 0 {
		s.queue.Hold(now)
	}
}

// padOut makes a packet of video part of a probe.
func (p *Packet) padOut() {
	p.probe = true
	if !p.header.Padding {
		p.header.Padding = true
		p.header.PaddingSize = uint8(max(1, min(probe.MostPadding, mtu.MaxPayload-len(p.payload))))
	}
}
