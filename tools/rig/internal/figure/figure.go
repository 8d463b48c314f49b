// Package figure holds the arithmetic that the rig's scores share.
package figure

import (
	"math"
	"slices"
	"time"
)

// Percentile sorts the values, and returns one by its rank from 0 to 100. With no values it returns zero.
func Percentile(values []float64, rank int) float64 {
	if len(values) == 0 {
		return 0
	}
	slices.Sort(values)
	return values[(len(values)-1)*rank/100]
}

// Tenths rounds to one decimal place.
func Tenths(x float64) float64 { return math.Round(x*10) / 10 }

// MS converts a duration to milliseconds, in which the rig counts all time.
func MS(d time.Duration) float64 { return d.Seconds() * 1000 }
