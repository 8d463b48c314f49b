package fastjoin

import (
	"cmp"
	"image"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/codec"
)

// Stream names one of a channel's two streams.
type Stream int

// The streams. Low is smaller, and some of its frames can be left out.
const (
	Normal Stream = iota
	Low
	none
)

// Demand is what viewers need of each stream.
type Demand [2]Need

// Need is what they need of one.
type Need struct {
	Frames, Entry bool
	// SmallEntry asks for a small join picture, and Small says that periodic ones would be of use.
	SmallEntry, Small bool
	// Rate is the most that any of them can take of the low stream. The others leave frames out.
	Rate bitrate.Rate
	// Limits are those that the low stream's size must keep to.
	Limits codec.VideoLimits
}

// Add takes in another viewer's.
func (d *Demand) Add(other Demand) {
	for i, n := range other {
		all := &d[i]
		all.Frames, all.Entry, all.Rate = all.Frames || n.Frames, all.Entry || n.Entry, max(all.Rate, n.Rate)
		all.SmallEntry, all.Small = all.SmallEntry || n.SmallEntry, all.Small || n.Small
		all.Limits.Macroblocks = tighter(all.Limits.Macroblocks, n.Limits.Macroblocks)
		all.Limits.SideMacroblocks = tighter(all.Limits.SideMacroblocks, n.Limits.SideMacroblocks)
	}
}

// tighter takes two limits, of which a zero is none.
func tighter(a, b int) int { return min(cmp.Or(a, b), cmp.Or(b, a)) }

// Coded is one picture of one stream. It has no Frame if nobody wanted one.
type Coded struct {
	Frame []byte
	Size  image.Point
	Key   bool
	// Layer is zero, but for a frame that only those of its layer and above depend on.
	Layer int
	// Join, if set, is a key frame that can stand in for Frame.
	Join []byte
	Mark Mark
	// Small, if set, is one of a third of the width and height.
	Small []byte
	// Periodic is set if one was made whether or not anyone asked. On a channel that has small ones, it is Small.
	Periodic bool
	// At is the picture's time. Viewers who joined at a time within Drifted must take Join.
	At      time.Duration
	Drifted span
}

// Picture is all that a channel made of one picture. Nothing changes it afterwards.
type Picture struct {
	Streams [2]Coded
	// Size and Interval, the usual time between pictures, are the normal stream's, even while that is not coded.
	Size     image.Point
	Interval time.Duration
	// NormalRate is what a link has lately needed for the normal stream. A still picture takes less than it may.
	NormalRate bitrate.Rate
	// LowRates are those of the low stream's layers, each with those below it.
	LowRates [len(lowLayers) - 1]bitrate.Rate
}
