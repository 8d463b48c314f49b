// Package resample changes the sample rate of sound, with a windowed sinc filter.
package resample

import "math"

// The low-pass filter, measured in samples at the lower of the two rates. With
// this reach it falls from 0.41 to 0.5 of that rate, by over 70 dB.
const (
	filterReach  = 32
	filterCutoff = 0.455
)

// maxPhases bounds the kernels that are kept. The usual rates need fewer, and for an odd one
// a sample's place is rounded down to one of so many, which leaves an error under -70 dB.
const maxPhases = 1 << 14

// Converter resamples one stream, whose channels come by turns.
type Converter struct {
	from, to, channels int
	scale              float64 // samples at the lower rate for each input sample
	reach              int     // input samples on each side that count for an output sample
	// kernels has the filter for each phase that has been met.
	kernels [][]float32
	// The next output sample lies phase/to after the middle of the first kernel's length of window.
	window []float32
	phase  int
}

// New returns a Converter between two rates, in Hz. Its first output is at the time of its first input.
func New(from, to, channels int) *Converter {
	common := gcd(from, to)
	c := &Converter{from: from / common, to: to / common, channels: channels}
	c.scale = min(1, float64(to)/float64(from))
	if from != to {
		c.reach = int(math.Ceil(filterReach / c.scale))
	}
	c.kernels = make([][]float32, min(c.to, int(math.Ceil(maxPhases*c.scale))))
	c.window = c.Padding()
	return c
}

// Padding returns the silence that pushes the last samples through. Given first, it delays
// the sound by as much, and from then on each piece comes out whole.
func (c *Converter) Padding() []float32 { return make([]float32, c.reach*c.channels) }

// Append takes more input, and appends all the output that can now be known.
func (c *Converter) Append(output, input []float32) []float32 {
	if c.from == c.to {
		return append(output, input...)
	}
	c.window = append(c.window, input...)
	rest := c.window
	for len(rest) >= (2*c.reach+1)*c.channels {
		kernel := c.kernel()
		for channel := range c.channels {
			var sum float32
			for i, weight := range kernel {
				sum += weight * rest[i*c.channels+channel]
			}
			output = append(output, sum)
		}
		c.phase += c.from
		rest, c.phase = rest[c.phase/c.to*c.channels:], c.phase%c.to
	}
	c.window = append(c.window[:0], rest...)
	return output
}

func (c *Converter) kernel() []float32 {
	index := c.phase * len(c.kernels) / c.to
	if c.kernels[index] == nil {
		centre := float64(c.reach) + float64(index)/float64(len(c.kernels))
		kernel := make([]float32, 2*c.reach+1)
		for i := range kernel {
			kernel[i] = float32(c.scale * filter((float64(i)-centre)*c.scale))
		}
		c.kernels[index] = kernel
	}
	return c.kernels[index]
}

// filter is a sinc under a Blackman window.
func filter(distance float64) float64 {
	if distance == 0 {
		return 2 * filterCutoff
	}
	if math.Abs(distance) >= filterReach {
		return 0
	}
	angle := math.Pi * distance
	window := 0.42 + 0.5*math.Cos(angle/filterReach) + 0.08*math.Cos(2*angle/filterReach)
	return window * math.Sin(2*filterCutoff*angle) / angle
}

// Round returns the nearest 16-bit sample.
func Round(sample float32) int16 {
	return int16(max(math.MinInt16, min(math.Round(float64(sample)), math.MaxInt16)))
}

func gcd(a, b int) int {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}
