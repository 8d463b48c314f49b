package measure

import (
	"time"

	"github.com/pion/rtcp"

	"github.com/vtpeer/vtpeer/internal/rtp/rtptime"
)

// RoundTrip reads the two times by which a report block or a DLRR echoes one of our reports. It returns
// when that report left, and the round-trip time. epoch is the wall-clock time at time zero.
func RoundTrip(epoch time.Time, now time.Duration, echoed, held uint32) (sentAt, rtt time.Duration, ok bool) {
	age := rtptime.FromCompact(rtptime.Middle(rtptime.ToNTP(epoch.Add(now))) - echoed)
	rtt = age - rtptime.FromCompact(held)
	return now - age, max(0, rtt), echoed != 0 && age < time.Minute && rtt > -time.Millisecond
}

// FractionLost returns a report block's, from 0 to 1.
func FractionLost(block rtcp.ReceptionReport) float64 { return float64(block.FractionLost) / 256 }
