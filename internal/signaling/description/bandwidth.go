package description

import (
	"errors"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/pion/sdp/v3"
)

// Unlimited is the rate of a limit that was not set.
const Unlimited = -1

// Bandwidth is the most that the author of a description will receive, in bit/s.
type Bandwidth struct {
	// Payload counts no headers (b=TIAS), and Transport counts them all (b=AS and b=CT).
	Payload, Transport int
}

var noLimit = Bandwidth{Unlimited, Unlimited}

// IsZero reports whether nothing may be sent (RFC 3264, section 5.1).
func (b Bandwidth) IsZero() bool { return b.Payload == 0 || b.Transport == 0 }

// And returns the limit that keeps to two.
func (b Bandwidth) And(other Bandwidth) Bandwidth {
	least := func(x, y int) int {
		if x == Unlimited || y == Unlimited {
			return max(x, y)
		}
		return min(x, y)
	}
	return Bandwidth{least(b.Payload, other.Payload), least(b.Transport, other.Transport)}
}

func readBandwidth(lines []sdp.Bandwidth) Bandwidth {
	least := func(unit uint64, types ...string) int {
		rate := Unlimited
		for _, line := range lines {
			// Gigabits are no limit to a call, and might overflow.
			if line.Experimental || !slices.Contains(types, line.Type) || line.Bandwidth > math.MaxInt32/unit {
				continue
			}
			if stated := int(line.Bandwidth * unit); rate == Unlimited || stated < rate {
				rate = stated
			}
		}
		return rate
	}
	// Beside TIAS, AS is only there for peers that do not know TIAS (RFC 3890, section 6.2.3).
	if payload := least(1, "TIAS"); payload != Unlimited {
		return Bandwidth{Payload: payload, Transport: least(1000, "CT")}
	}
	return Bandwidth{Payload: Unlimited, Transport: least(1000, "AS", "CT")}
}

// withoutVoidBandwidths drops the b= lines that set no limit, and for which pion/sdp would refuse the
// whole text: an unknown type (RFC 8866, section 5.8), a number past 64 bits, and libwebrtc's -1.
func withoutVoidBandwidths(text string) string {
	var kept strings.Builder
	for line := range strings.Lines(text) {
		field, isBandwidth := strings.CutPrefix(line, "b=")
		if !isBandwidth {
			kept.WriteString(line)
			continue
		}
		kind, value, _ := strings.Cut(field, ":")
		kind, value = strings.ToUpper(kind), strings.TrimSpace(value)
		_, err := strconv.ParseUint(value, 10, 64)
		if slices.Contains([]string{"AS", "CT", "TIAS"}, kind) && value != "-1" && !errors.Is(err, strconv.ErrRange) {
			kept.WriteString("b=" + kind + ":" + value + "\r\n")
		}
	}
	return kept.String()
}

// bandwidthLines states a payload rate in both ways. AS is such that a peer which reads only
// that gets the same rate back by JSEP's rule (RFC 8829, section 5.10). Chromium goes by
// the last line, and counts its headers in either, so AS comes last.
func bandwidthLines(payload int) []sdp.Bandwidth {
	const headers, mediaShare = 50 * 40 * 8, 0.95
	transport := math.Ceil(float64(payload+headers) / mediaShare / 1000)
	return []sdp.Bandwidth{{Type: "TIAS", Bandwidth: uint64(payload)}, {Type: "AS", Bandwidth: uint64(transport)}}
}
