// Package rfc5104 holds the rules of TMMBR and TMMBN as state machines.
// Times are durations since any fixed moment.
package rfc5104

import (
	"math"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
)

// The largest values of a tuple's fields.
const (
	MaxExponent = 1<<6 - 1
	MaxMantissa = 1<<17 - 1
	MaxOverhead = 1<<9 - 1
)

// Tuple is one limit. The rate stays as it was on the wire, because some peers
// repeat a request until the notification echoes the very same bits.
type Tuple struct {
	// SSRC is the limit's owner.
	SSRC     uint32
	Exponent uint8
	Mantissa uint32
	// Overhead is the bytes per packet, below the RTP payload, that count towards the limit.
	Overhead uint16
}

// NewTuple rounds rate down to what the wire can carry.
func NewTuple(ssrc uint32, rate uint64, overhead int) Tuple {
	var exponent uint8
	for ; rate > MaxMantissa; rate >>= 1 {
		exponent++
	}
	return Tuple{ssrc, exponent, uint32(rate), uint16(max(0, min(overhead, MaxOverhead)))}
}

// Rate returns the limit, which on the wire can exceed 64 bits, up to bitrate.Unlimited.
func (t Tuple) Rate() bitrate.Rate {
	return min(bitrate.Rate(math.Ldexp(float64(t.Mantissa), int(t.Exponent))), bitrate.Unlimited)
}

// Net returns the rate that the limit leaves for payload. It can be negative.
func (t Tuple) Net(packetsPerSecond float64) bitrate.Rate {
	return t.Rate() - bitrate.Rate(8*float64(t.Overhead)*packetsPerSecond)
}

// Overhead is the running average of section 4.2.1.2. The zero value is ready for use.
type Overhead struct{ average float64 }

// OnPacket takes one packet's overhead in bytes.
func (o *Overhead) OnPacket(bytes int) {
	if o.average == 0 {
		o.average = float64(bytes)
	}
	o.average += (float64(bytes) - o.average) / 16
}

// Bytes returns the average.
func (o *Overhead) Bytes() int { return int(math.Round(o.average)) }
