package recovery_test

import (
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pion/rtcp"

	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

func TestNoStreamAnswersAReferenceTimeWhileOneWithholdsTheRoundTrip(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newStage(t)
		answered := func() bool {
			s.write(audioSSRC, 1)
			s.write(videoSSRC, 1)
			time.Sleep(time.Second)
			_, control := s.sent()
			return slices.ContainsFunc(control, func(packet rtcp.Packet) bool {
				_, isExtended := packet.(*rtcp.ExtendedReport)
				return isExtended
			})
		}
		s.WithholdRoundTrip(videoSSRC, true)
		s.hear(&rtcp.ExtendedReport{SenderSSRC: peerSSRC, Reports: []rtcp.ReportBlock{
			&rtcp.ReceiverReferenceTimeReportBlock{NTPTimestamp: 1 << 32},
		}})
		want.Equal(t, "answered while withheld", answered(), false)
		s.WithholdRoundTrip(videoSSRC, false)
		want.Equal(t, "answered after that", answered(), true)
	})
}
