// Package bitrate gives rates a type of their own.
package bitrate

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// Rate is a number of bits per second.
type Rate float64

// Common rates.
const (
	Kbps Rate = 1e3
	Mbps Rate = 1e6
	// Unlimited is above every real rate, and still safe in sums and as an int64.
	Unlimited Rate = 1 << 40
)

// Of returns the rate at which bytes pass in span, or zero if span is empty.
func Of(bytes int, span time.Duration) Rate {
	if span <= 0 {
		return 0
	}
	return Rate(float64(bytes) * 8 / span.Seconds())
}

// Times returns r scaled by factor.
func (r Rate) Times(factor float64) Rate { return r * Rate(factor) }

// Bytes returns how many bytes pass in span.
func (r Rate) Bytes(span time.Duration) float64 { return float64(r) * span.Seconds() / 8 }

// Bits returns how many bits pass in span.
func (r Rate) Bits(span time.Duration) float64 { return float64(r) * span.Seconds() }

// TimeFor returns how long bytes take to pass. Rates under 1 bit/s count as 1.
func (r Rate) TimeFor(bytes int) time.Duration {
	return time.Duration(float64(bytes) * 8 / float64(max(r, 1)) * float64(time.Second))
}

// Clamp returns the rate nearest to r from low to high. Where they cross, low wins.
func (r Rate) Clamp(low, high Rate) Rate { return max(low, min(r, high)) }

// Int returns r in whole bits per second, within the range of a 32-bit int.
func (r Rate) Int() int { return int(math.Round(float64(r.Clamp(0, math.MaxInt32)))) }

func (r Rate) String() string {
	switch {
	case r >= Unlimited:
		return "unlimited"
	case r >= 999.5*Kbps:
		return fmt.Sprintf("%.2f Mbit/s", float64(r/Mbps))
	default:
		return fmt.Sprintf("%.0f kbit/s", float64(r/Kbps))
	}
}

var ratePattern = regexp.MustCompile(`^(\d+\.?\d*|\.\d+)\s*([kmg]?)(?:bps|bit/s|bit)?$`)

// Parse reads a rate such as 300k, 2.5M or "800 kbit/s", in any letter case.
func Parse(text string) (Rate, error) {
	parts := ratePattern.FindStringSubmatch(strings.ToLower(strings.TrimSpace(text)))
	if parts == nil {
		return 0, fmt.Errorf("%q is not a bitrate such as 300k or 2.5M", text)
	}
	number, err := strconv.ParseFloat(parts[1], 64)
	rate := Rate(number) * map[string]Rate{"": 1, "k": Kbps, "m": Mbps, "g": 1000 * Mbps}[parts[2]]
	if err != nil || rate >= Unlimited {
		return 0, fmt.Errorf("the bitrate %q is too large", text)
	}
	return rate, nil
}
