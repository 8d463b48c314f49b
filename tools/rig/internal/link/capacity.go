package link

import (
	"fmt"
	"sort"
	"strconv"
	"strings"
)

// Capacity holds, for each millisecond, how many bytes the link can have carried by then.
type Capacity []float64

// Step sets the link's rate from a moment on.
type Step struct{ AtMS, Kbps float64 }

// ParseSteps reads steps such as "0:2000,10:400", in seconds and kbit/s.
func ParseSteps(text string) ([]Step, error) {
	var steps []Step
	for part := range strings.SplitSeq(text, ",") {
		secondsText, kbpsText, _ := strings.Cut(part, ":")
		seconds, secondsErr := strconv.ParseFloat(secondsText, 64)
		kbps, kbpsErr := strconv.ParseUint(kbpsText, 10, 32)
		if secondsErr != nil || kbpsErr != nil {
			return nil, fmt.Errorf("the step %q is not SECONDS:KBPS", part)
		}
		step := Step{AtMS: seconds * 1000, Kbps: float64(kbps)}
		inOrder := len(steps) == 0 && step.AtMS == 0 || len(steps) > 0 && step.AtMS > steps[len(steps)-1].AtMS
		if !inOrder {
			return nil, fmt.Errorf("the step %q is out of order; steps rise in time from 0", part)
		}
		steps = append(steps, step)
	}
	return steps, nil
}

// FromSteps returns the capacity of a link whose rate changes in steps.
func FromSteps(steps []Step, lengthMS int) Capacity {
	c := make(Capacity, lengthMS+1)
	for ms := range lengthMS {
		for len(steps) > 1 && steps[1].AtMS <= float64(ms) {
			steps = steps[1:]
		}
		c[ms+1] = c[ms] + steps[0].Kbps/8
	}
	return c
}

// FromTrace returns the capacity of a Mahimahi trace: the rising milliseconds of chances to deliver 1500 bytes.
// The trace repeats.
func FromTrace(trace []int, skipMS, lengthMS int) Capacity {
	bytes, period := map[int]float64{}, trace[len(trace)-1]
	for _, ms := range trace {
		bytes[ms] += 1500
	}
	c := make(Capacity, lengthMS+1)
	for ms := range lengthMS {
		c[ms+1] = c[ms] + bytes[(ms+skipMS)%period+1]
	}
	return c
}

// BytesBy returns how many bytes the link can have carried by a time.
func (c Capacity) BytesBy(ms float64) float64 {
	i := min(int(ms), len(c)-2)
	return c[i] + (c[i+1]-c[i])*(ms-float64(i))
}

// timeOf is the inverse of BytesBy.
func (c Capacity) timeOf(bytes float64) float64 {
	i := sort.SearchFloat64s(c, bytes)
	if i == len(c) {
		return float64(i)
	}
	return float64(i) - (c[i]-bytes)/(c[i]-c[i-1])
}
