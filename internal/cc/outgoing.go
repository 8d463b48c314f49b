package cc

import (
	"time"

	"github.com/pion/rtcp"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/budget/share"
	"github.com/vtpeer/vtpeer/internal/cc/pacer"
	"github.com/vtpeer/vtpeer/internal/cc/tuning"
	"github.com/vtpeer/vtpeer/internal/rtp/mtu"
	"github.com/vtpeer/vtpeer/internal/rtp/rfc5104"
	"github.com/vtpeer/vtpeer/internal/rtp/rtptime"
	"github.com/vtpeer/vtpeer/internal/rtp/wrap"
)

// Outgoing is a stream at a Sender.
type Outgoing struct {
	Stream
	// HasRTX is set if it has a stream for repairs, which can carry padding too.
	HasRTX bool
	// Claim is its claim on the video rate. The Sender sets its cap.
	Claim share.Claim
	// Enough is the payload rate beyond which further bits do not show in the picture, or zero if that is not known.
	Enough bitrate.Rate

	limits rfc5104.Limits
	// asked is the payload rate that TMMBR allows, and signalled the one that SDP does.
	asked, signalled bitrate.Rate
	account          pacer.Account
	// The application last had a frame for it at wantedAt, was allowed one at allowedAt, and sent one at writtenAt.
	wantedAt, allowedAt, writtenAt time.Duration

	packets, octets uint32
	sequence        uint16
	// timestamp was captured, or else written, at stampedAt.
	timestamp    uint32
	stampedAt    time.Duration
	captureKnown bool
	cadence      Cadence
	reports      int

	// Pion hands one packet to every stream that its compound names, so these are kept to know a duplicate.
	block                 rtcp.ReceptionReport
	request               rfc5104.Tuple
	reportedAt, requestAt time.Duration
}

// SetMaxPacketRate takes the session's smaxpr.
func (o *Outgoing) SetMaxPacketRate(packetsPerSecond int) { o.limits.MaxPacketRate = packetsPerSecond }

// Paused reports whether the peer has asked for a rate of zero.
func (o *Outgoing) Paused() bool { return min(o.asked, o.signalled) == 0 }

// pooled reports whether only the sum of the peer's limits counts, since it cuts one rate into even parts.
func (o *Outgoing) pooled() bool { return o.Undershoots && o.Claim.Weight > 0 }

// most is the most payload that the stream may carry.
func (o *Outgoing) most() bitrate.Rate {
	most := o.signalled
	if !o.pooled() || o.Paused() {
		most = min(most, o.asked)
	}
	if packets := o.limits.MaxPacketRate; packets > 0 {
		const filled = 0.9 // a frame's packets are not all full
		most = min(most, bitrate.Of(packets*mtu.MaxPayload, time.Second).Times(filled))
	}
	return most
}

// OnCapture takes the time at which the media with a timestamp was captured.
// Until it is called, reports go by when packets were written.
func (o *Outgoing) OnCapture(captured time.Duration, timestamp uint32) {
	o.timestamp, o.stampedAt, o.captureKnown = timestamp, captured, true
}

// IsRepair reports whether a packet has another SSRC than its stream, or an old sequence number.
func (o *Outgoing) IsRepair(ssrc uint32, sequence uint16) bool {
	return ssrc != o.SSRC || o.packets > 0 && o.sequence-sequence < wrap.MaxDropout
}

func (o *Outgoing) onWritten(now time.Duration, sequence uint16, timestamp uint32, payload int) {
	if !o.captureKnown && (o.packets == 0 || timestamp != o.timestamp) {
		o.timestamp, o.stampedAt = timestamp, now
	}
	o.sequence, o.wantedAt, o.writtenAt = sequence, now, now
	o.packets, o.octets = o.packets+1, o.octets+uint32(payload)
	o.cadence.OnMedia(payload)
	o.account.Spend(payload)
}

func (o *Outgoing) reportDue(now time.Duration, sparse bool) bool {
	interval := tuning.ReportInterval
	if sparse && o.reports >= tuning.EarlyReports {
		interval = tuning.SparseReportInterval
	} else if o.Kind == Audio {
		interval = time.Second / tuning.MaxStretch // audio has no backlog of its own to time
	}
	return o.packets > 0 && o.cadence.Due(now, interval)
}

func (o *Outgoing) senderReport(now time.Duration, epoch time.Time) rtcp.SenderReport {
	o.cadence.OnSent(now)
	o.reports++
	return rtcp.SenderReport{
		SSRC:        o.SSRC,
		NTPTime:     rtptime.ToNTP(epoch.Add(now)),
		RTPTime:     o.timestamp + rtptime.Ticks(now-o.stampedAt, o.ClockRate),
		PacketCount: o.packets,
		OctetCount:  o.octets,
	}
}
