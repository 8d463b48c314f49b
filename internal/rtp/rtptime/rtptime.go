// Package rtptime converts between durations and the clocks of RTP and RTCP.
package rtptime

import "time"

// ToNTP returns a wall-clock time as seconds since 1900, with 32 bits of fraction.
func ToNTP(t time.Time) uint64 {
	const unixEpoch = 2_208_988_800
	return uint64(t.Unix()+unixEpoch)<<32 | uint64(t.Nanosecond())<<32/1e9
}

// SinceNTPEpoch converts an NTP time.
func SinceNTPEpoch(ntp uint64) time.Duration {
	return time.Duration(ntp>>32)*time.Second + time.Duration(uint32(ntp))*time.Second>>32
}

// Middle returns the 32 bits of an NTP time by which an RR names an SR.
func Middle(ntp uint64) uint32 { return uint32(ntp >> 16) }

// ToCompact converts to units of 1/65536 s.
func ToCompact(d time.Duration) uint32 { return uint32(int64(d.Seconds() * 65536)) }

// FromCompact converts from units of 1/65536 s.
func FromCompact(units uint32) time.Duration { return time.Duration(units) * time.Second / 65536 }

// MediaTime converts ticks of an RTP clock.
func MediaTime(ticks int64, clockRate uint32) time.Duration {
	rate := int64(max(clockRate, 1))
	return time.Duration(ticks/rate)*time.Second + time.Duration(ticks%rate)*time.Second/time.Duration(rate)
}

// Ticks converts a duration to the nearest tick of an RTP clock, which wraps.
func Ticks(d time.Duration, clockRate uint32) uint32 {
	rate := time.Duration(clockRate)
	return uint32(d/time.Second*rate + (d%time.Second*rate+time.Second/2)/time.Second)
}
