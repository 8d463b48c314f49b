package record

import (
	"image"
	"math"
	"slices"
	"time"

	"github.com/vtpeer/vtpeer/internal/codec"
)

// The first video and the first sound have these numbers, whichever comes sooner. Further tracks follow.
const videoTrack, audioTrack = 1, 2

// maxReordering is further than any frame is shown before one that is decoded sooner.
const maxReordering = 2 * time.Second

// track is one stream in a file, as its first frame describes it.
type track struct {
	number int
	*codec.Codec
	// size, configuration and buckets are a video's.
	size          image.Point
	configuration []byte
	buckets       buckets
}

func (t *track) reorders() bool { return t.Video != nil && t.Video.Storage.Reorders }

// stored returns a copy of a frame, in the form in which Matroska and MP4 hold it.
func (t *track) stored(frame []byte) []byte {
	if t.Video != nil && t.Video.Storage.Store != nil {
		return t.Video.Storage.Store(nil, frame)
	}
	return slices.Clone(frame)
}

// clock gives the frames of one track their timestamps.
type clock struct {
	// rate is in ticks a second.
	rate     float64
	reorders bool
	// next is the tick after the latest stamp.
	next int64
}

func newClock(t *track, rate float64) clock { return clock{rate: rate, reorders: t.reorders()} }

func (c *clock) ticks(at time.Duration) int64 { return int64(math.Round(at.Seconds() * c.rate)) }

// stamp returns one that is later than all before, unless the frame can be a B-frame.
func (c *clock) stamp(at time.Duration, isKey bool) int64 {
	stamp := c.ticks(at)
	isJustBefore := stamp < c.latest() && stamp > max(0, c.latest()-c.ticks(maxReordering))
	if c.reorders && !isKey && isJustBefore {
		return stamp
	}
	c.next = max(c.next, stamp) + 1
	return c.latest()
}

func (c *clock) latest() int64 { return c.next - 1 }

// gapless passes the packets of a sound on to add, with silent ones in the gaps. Many players
// close a gap, as DTX or loss leaves, and from there on would run ahead of the video.
type gapless struct {
	audio *codec.Audio
	add   func(packet []byte, at, duration time.Duration)
	begun bool
	// until is where the last packet ends.
	until time.Duration
}

// write keeps the packet.
func (g *gapless) write(packet []byte, at time.Duration) {
	g.fill(at)
	g.append(packet, at)
}

// fill adds silence up to a time.
func (g *gapless) fill(until time.Duration) {
	if !g.begun || until <= g.until {
		return
	}
	g.until = max(g.until, until-maxSoundGap)
	for until-g.until >= minSoundGap {
		g.append(g.audio.Silence, g.until)
	}
}

// end fills the rest of a recording, unless that is short.
func (g *gapless) end(at time.Duration) {
	const maxEndGap = 500 * time.Millisecond
	if at-g.until > maxEndGap {
		g.fill(at)
	}
}

func (g *gapless) append(packet []byte, at time.Duration) {
	duration := g.audio.Duration(packet)
	g.begun, g.until = true, max(g.until, at+duration)
	g.add(packet, at, duration)
}

// colour has the codes of ITU-T H.273, but for Range, which is Matroska's own.
type colour struct{ MatrixCoefficients, Range, TransferCharacteristics, Primaries uint64 }

// callColour is BT.601's matrix in video range, as calls use at every size, with the BT.709 primaries
// of today's cameras and screens. Players would take a large picture with no tag for BT.709's matrix.
var callColour = colour{MatrixCoefficients: 6, Range: 1, TransferCharacteristics: 1, Primaries: 1}
