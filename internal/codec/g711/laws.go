package g711

import "math/bits"

// In both laws a code is a small floating-point number: a sign, a segment of 3 bits, and a step of 4.
const (
	positive    = 0x80
	stepBits    = 4
	stepMask    = 1<<stepBits - 1
	segmentMask = 7
	// leadingOne is the bit above the step, which the segment implies.
	leadingOne = 1 << stepBits

	// muBias moves the ends of µ-law's segments to powers of two.
	muBias = 33 << 2
	// Each law inverts some bits, so that silence does not leave a line with no transitions.
	muInverted, aInverted = 0x7f, 0x55
)

// split returns a sample's sign bit and its size. The two signs mirror each other about -0.5.
func split(sample int16) (sign byte, magnitude uint) {
	if sample < 0 {
		return 0, uint(^sample)
	}
	return positive, uint(sample)
}

func signed(code byte, magnitude int16) int16 {
	if code&positive == 0 {
		return -magnitude
	}
	return magnitude
}

func compressMu(sample int16) byte {
	sign, magnitude := split(sample)
	magnitude = min(magnitude+muBias, 1<<15-1)
	segment := bits.Len(magnitude) - 8
	return (sign | byte(segment)<<stepBits | byte(magnitude>>(segment+3))&stepMask) ^ muInverted
}

func expandMu(code byte) int16 {
	code ^= muInverted
	segment, step := code>>stepBits&segmentMask, int16(code&stepMask)
	return signed(code, middle(leadingOne|step)<<(segment+2)-muBias)
}

// compressA gives the first two segments the same step.
func compressA(sample int16) byte {
	sign, magnitude := split(sample)
	segment := max(0, bits.Len(magnitude)-8)
	return (sign | byte(segment)<<stepBits | byte(magnitude>>(max(1, segment)+3))&stepMask) ^ aInverted
}

func expandA(code byte) int16 {
	code ^= aInverted
	segment, step := code>>stepBits&segmentMask, int16(code&stepMask)
	if segment > 0 {
		step |= leadingOne
	}
	return signed(code, middle(step)<<(max(1, segment)+2))
}

// middle returns that of a step, in half steps.
func middle(step int16) int16 { return 2*step + 1 }
