package codec

import "time"

// All sound in vtpeer has 16 bits, at this rate. A codec with another rate converts it.
const (
	SampleRate     = 48000
	PacketDuration = 20 * time.Millisecond
	// PacketSamples is for one channel.
	PacketSamples = SampleRate / 50
)

// Layout says which channels a slice of samples holds.
type Layout int

// Stereo has left and right by turns.
const (
	Mono Layout = iota
	Stereo
)

// Channels counts them.
func (l Layout) Channels() int {
	if l == Stereo {
		return 2
	}
	return 1
}

// Length returns how long samples last.
func (l Layout) Length(samples []int16) time.Duration {
	return time.Duration(len(samples)/l.Channels()) * time.Second / SampleRate
}

// Samples returns how many, of all channels together, last for a short time.
func (l Layout) Samples(length time.Duration) int {
	return int(length*SampleRate/time.Second) * l.Channels()
}

// Append appends samples that are in another layout. Mono is the mean of left and right.
func (l Layout) Append(to, samples []int16, from Layout) []int16 {
	switch from {
	case l:
		to = append(to, samples...)
	case Mono:
		for _, sample := range samples {
			to = append(to, sample, sample)
		}
	default:
		for i := 1; i < len(samples); i += 2 {
			to = append(to, int16((int(samples[i-1])+int(samples[i]))/2))
		}
	}
	return to
}
