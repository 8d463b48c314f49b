package viewer

import (
	"math"
	"time"

	"github.com/vtpeer/vtpeer/internal/cc/filter"
)

// These follow libwebrtc's JitterEstimator. Memories are in frames.
const (
	sizeMemory, largestMemory, noiseMemory = 33, 10_000, 400
	// Noise counts by how far its 99th percentile is beyond what nobody would notice.
	noiseDeviations, unnoticed = 2.33, 30 * time.Millisecond
	// A change of delay counts for no more than this many deviations, so that one stall is not taken for noise.
	outlierDeviations = 3.5
	leastDeviation    = 2 * time.Millisecond
	systemJitter      = 10 * time.Millisecond
	// Once so many frames were repaired, the buffer adds most of a round trip.
	repairsToWait, repairShare, maxRepairWait = 3, 0.9, 200 * time.Millisecond
	repairMemory                              = time.Minute
)

// transitMemory is how many frames the usual time of arrival is averaged over.
const transitMemory = 60

// videoBuffer leaves room for the largest frame that it remembers, for noise, and for repairs.
type videoBuffer struct {
	roundTrip time.Duration

	previous Frame
	largest  float64
	// Times are in seconds. covariance over sizeVariance is the time that one more byte takes.
	size, transit, covariance, sizeVariance, noise average

	repairs    int
	repairedAt time.Duration
}

func (b *videoBuffer) add(f Frame) {
	if f.Arrived-b.repairedAt > repairMemory {
		b.repairs = 0
	}
	if f.Repaired {
		b.repairs, b.repairedAt = b.repairs+1, f.Arrived
		return // its time tells nothing about the others'
	}
	b.size.add(float64(f.Bytes), sizeMemory)
	b.largest = max(float64(f.Bytes), b.largest*(1-1.0/largestMemory))
	b.transit.add((f.Arrived - f.Captured).Seconds(), transitMemory)
	if b.previous.Bytes > 0 {
		larger := float64(f.Bytes - b.previous.Bytes)
		later := (f.Arrived - b.previous.Arrived - (f.Captured - b.previous.Captured)).Seconds()
		limit := outlierDeviations * max(math.Sqrt(b.noise.value), leastDeviation.Seconds())
		stray := filter.Clamp(later-larger*b.secondsPerByte(), -limit, limit)
		b.noise.add(stray*stray, noiseMemory)
		b.covariance.add(larger*(larger*b.secondsPerByte()+stray), noiseMemory)
		b.sizeVariance.add(larger*larger, noiseMemory)
	}
	b.previous = f
}

func (b *videoBuffer) secondsPerByte() float64 {
	return max(0, b.covariance.value) / max(1, b.sizeVariance.value)
}

// delay is from capture until a frame is due at the decoder.
func (b *videoBuffer) delay() time.Duration {
	noise := max(0, noiseDeviations*math.Sqrt(b.noise.value)-unnoticed.Seconds())
	seconds := b.transit.value + (b.largest-b.size.value)*b.secondsPerByte() + noise
	delay := filter.Scale(time.Second, seconds) + systemJitter
	if b.repairs >= repairsToWait {
		delay += min(filter.Scale(b.roundTrip, repairShare), maxRepairWait)
	}
	return delay
}

// average is the mean of its first samples, and then an exponential one.
type average struct {
	value float64
	count int
}

func (a *average) add(sample float64, memory int) {
	a.count = min(a.count+1, memory)
	a.value += (sample - a.value) / float64(a.count)
}
