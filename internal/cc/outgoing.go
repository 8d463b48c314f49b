package cc

import (
	"cmp"
	"time"

	"github.com/pion/rtcp"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/rtp/mtu"
	"github.com/vtpeer/vtpeer/internal/rtp/rfc5104"
	"github.com/vtpeer/vtpeer/internal/rtp/rtptime"
)

// Outgoing is a stream at a Sender.
type Outgoing struct {
	Stream
	// Weight, if set, is the stream's part of the video rate, against those of the others.
	Weight float64

	limits rfc5104.Limits
	// limit is the payload rate that TMMBR allows, and share what the stream gets.
	limit, share bitrate.Rate
	// debt is the bytes that the encoder has made beyond its share.
	debt    float64
	frameAt time.Duration
	// wantedAt is when the application last had a frame for it, and writtenAt when it last sent one.
	wantedAt, writtenAt time.Duration

	packets, octets uint32
	sequence        uint16
	timestamp       uint32
	stampedAt       time.Duration
	captureKnown    bool
	cadence         Cadence
	block           rtcp.ReceptionReport // the last one, to know a duplicate
	request         rfc5104.Tuple
	requestAt       time.Duration
	reportedAt      time.Duration
}

const (
	// repayTime is how soon an encoder's miss is made good.
	repayTime = 150 * time.Millisecond
	// maxDebt is the overshoot at which frames are skipped.
	maxDebt = 120 * time.Millisecond
	// maxCredit is small, since a frame that spends it all is late by as much.
	maxCredit = 20 * time.Millisecond
)

// SetMaxPacketRate takes the session's smaxpr.
func (s *Outgoing) SetMaxPacketRate(packetsPerSecond int) { s.limits.MaxPacketRate = packetsPerSecond }

// Paused reports whether the peer has asked for a rate of zero.
func (s *Outgoing) Paused() bool { return s.limit == 0 }

func (s *Outgoing) updateLimit(now, rtt time.Duration) {
	s.limits.Expire(now, rtt)
	s.limit = s.limits.Net(packetRate)
}

// allowance is the most payload that the stream may carry.
func (s *Outgoing) allowance() bitrate.Rate {
	limit := s.limit
	if s.Undershoots && s.Weight > 0 && !s.Paused() {
		limit = bitrate.Unlimited // such a peer cuts one rate into even limits, so only their sum counts
	}
	if packets := s.limits.MaxPacketRate; packets > 0 {
		return min(limit, bitrate.Of(packets*mtu.MaxPayload, time.Second).Times(0.9))
	}
	return limit
}

func (s *Outgoing) weight() float64 { return cmp.Or(s.Weight, 1) }

// setShare keeps debt to the same length of time when the share falls: a backlog
// is measured and drained in its own right, and must not be paid for twice.
func (s *Outgoing) setShare(share bitrate.Rate) {
	if share < s.share {
		s.debt *= float64(share / s.share)
	}
	s.share = share
}

// earn pays off debt for a span of time.
func (s *Outgoing) earn(span time.Duration) {
	if s.share > 0 {
		s.debt = clamp(s.debt-s.share.Bytes(span), -s.share.Bytes(maxCredit), s.share.Bytes(time.Second))
	}
}

// frameRate returns the payload rate for the next frame, or zero to skip it.
func (s *Outgoing) frameRate(floor bitrate.Rate) bitrate.Rate {
	if s.share == 0 || s.debt > s.share.Bytes(maxDebt) {
		return 0
	}
	// Below the floor, frames keep their size and so come less often.
	return max(s.share, floor) - bitrate.Of(int(s.debt), repayTime)
}

// OnCapture takes the time at which the media with a timestamp was captured.
// Until it is called, reports go by when packets were written.
func (s *Outgoing) OnCapture(captured time.Duration, timestamp uint32) {
	s.timestamp, s.stampedAt, s.captureKnown = timestamp, captured, true
}

func (s *Outgoing) reportDue(now time.Duration) bool {
	interval := ReportInterval
	if s.Kind == Audio {
		interval = time.Second / maxStretch // audio has no backlog of its own to time
	}
	return s.packets > 0 && s.cadence.Due(now, interval)
}

func (s *Outgoing) senderReport(now time.Duration, epoch time.Time) rtcp.SenderReport {
	s.cadence.OnSent(now)
	return rtcp.SenderReport{
		SSRC:        s.SSRC,
		NTPTime:     rtptime.ToNTP(epoch.Add(now)),
		RTPTime:     s.timestamp + rtptime.Ticks(now-s.stampedAt, s.ClockRate),
		PacketCount: s.packets,
		OctetCount:  s.octets,
	}
}
