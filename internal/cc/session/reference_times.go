package session

import (
	"slices"
	"time"

	"github.com/pion/rtcp"

	"github.com/vtpeer/vtpeer/internal/rtp/rtptime"
)

// maxReferences is more than a browser has receivers, and keeps an answer small however many SSRCs a peer invents.
const maxReferences = 16

// referenceTimes answers RFC 3611's receiver reference times, by which a peer that sends no media times the round trip.
type referenceTimes struct {
	heard []reference
	// withheld has the streams that want no answer given. Then none does, since a
	// browser's video takes the round trip from any stream's answer.
	withheld []uint32
}

type reference struct {
	from, name uint32
	at         time.Duration
	// answered has the streams that have answered it. Each must, since a browser times each by itself.
	answered []uint32
}

func (r *referenceTimes) onReport(now time.Duration, report *rtcp.ExtendedReport) {
	for _, block := range report.Reports {
		if block, ok := block.(*rtcp.ReceiverReferenceTimeReportBlock); ok {
			r.add(reference{from: report.SenderSSRC, name: rtptime.Middle(block.NTPTimestamp), at: now})
		}
	}
}

func (r *referenceTimes) add(latest reference) {
	i := slices.IndexFunc(r.heard, func(old reference) bool { return old.from == latest.from })
	switch {
	case i < 0:
		r.heard = append(r.heard[max(0, len(r.heard)+1-maxReferences):], latest)
	case r.heard[i].name != latest.name: // Pion may hand one packet to several streams
		r.heard[i] = latest
	}
}

// WithholdRoundTrip stops the answers for a stream's sake, or lets them go on. It need not have been bound yet.
func (s *Sender) WithholdRoundTrip(ssrc uint32, withhold bool) {
	r := &s.references
	r.withheld = slices.DeleteFunc(r.withheld, func(other uint32) bool { return other == ssrc })
	if withhold {
		r.withheld = append(r.withheld, ssrc)
	}
}

// answer returns the DLRR that a stream owes, or nil.
func (r *referenceTimes) answer(now time.Duration, ssrc uint32) *rtcp.ExtendedReport {
	if len(r.withheld) > 0 {
		return nil
	}
	var block rtcp.DLRRReportBlock
	for i := range r.heard {
		if heard := &r.heard[i]; !slices.Contains(heard.answered, ssrc) {
			heard.answered = append(heard.answered, ssrc)
			held := rtptime.ToCompact(now - heard.at)
			block.Reports = append(block.Reports, rtcp.DLRRReport{SSRC: heard.from, LastRR: heard.name, DLRR: held})
		}
	}
	if block.Reports == nil {
		return nil
	}
	return &rtcp.ExtendedReport{SenderSSRC: ssrc, Reports: []rtcp.ReportBlock{&block}}
}
