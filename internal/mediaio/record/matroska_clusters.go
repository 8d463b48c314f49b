package record

import (
	"bytes"
	"cmp"
	"io"
	"math"
	"slices"
	"sort"
	"time"

	"github.com/at-wat/ebml-go"
	"github.com/at-wat/ebml-go/webm"
)

const (
	// maxCues bounds the index. Later key frames play, but are slower to seek to.
	maxCues = 1 << 16
	// maxStill is how long the last picture is kept, in case it needs its duration stated.
	maxStill = time.Minute
	// freezeMilliseconds is a wait between pictures that can be seen.
	freezeMilliseconds = 200
)

// block is a frame or a packet, and where it lies in the file.
type block struct {
	track uint64
	// stamp, in milliseconds, gives its place. A B-frame has that of the latest picture, and is shown so much early.
	stamp, early     int64
	data             []byte
	key, isSeekPoint bool
	// Of a picture of the first video, step is the time since the one before, and duration is stated unless it is zero.
	step, duration int64

	opensCluster bool
	cluster      int64 // the stamp of the one that it is in
	offset       int64 // of the block, or of the cluster that it opens
}

func (b block) at() time.Duration { return time.Duration(b.stamp) * time.Millisecond }

// needsCluster reports whether the block cannot join the cluster that has a stamp.
func (b block) needsCluster(open int64) bool { return b.isSeekPoint || b.stamp-open > math.MaxInt16 }

// clusters keeps a file's blocks in time order, without holding any back: each is written
// at once, and if it belongs before others, those are written again after it, in one write.
// A cluster lasts from one seek point to the next, as far as its 16-bit times reach.
type clusters struct {
	file io.WriterAt
	// recent are the blocks that can still move. They hold so many bytes.
	recent []block
	bytes  int
	// written is how many of them the file has in their places, and end is where those end.
	written     int
	end         int64
	last        block // the one before recent
	lastPicture int64 // its stamp, or -1
	hadFreeze   bool
	// hadBFrames is set once the last picture in the file need not be the last that is shown.
	hadBFrames bool
	seekPoints []block // without their data
	buffer     bytes.Buffer
}

// insert takes a block that is not before those that have settled. It is written by the next flush.
func (c *clusters) insert(b block) {
	if b.track == videoTrack {
		if c.lastPicture >= 0 {
			b.step = b.stamp - c.lastPicture
		}
		c.hadBFrames = c.hadBFrames || b.early > 0
		c.bridgeGap(b)
		c.lastPicture, c.hadFreeze = b.stamp, c.hadFreeze || b.step > freezeMilliseconds
	}
	index := sort.Search(len(c.recent), func(i int) bool { return c.recent[i].stamp > b.stamp })
	c.rewriteFrom(index)
	c.recent = slices.Insert(c.recent, index, b)
	c.bytes += len(b.data)
}

// MediaSource takes a cluster's last picture to stay as long as the longest before it, unless told.

// bridgeGap states the last picture's duration if the next is late and in another cluster, or playing would stall.
func (c *clusters) bridgeGap(next block) {
	index, found := c.findLastPicture()
	if !found {
		return
	}
	last := &c.recent[index]
	if isLate := next.step > last.step*3/2; isLate && next.needsCluster(last.cluster) {
		last.duration = next.step
		c.rewriteFrom(index)
	}
}

// endPictures states the last picture's duration if there was a freeze, or the recording would seem that much longer.
func (c *clusters) endPictures() {
	if index, found := c.findLastPicture(); found && c.hadFreeze {
		c.recent[index].duration = min(c.recent[index].step, freezeMilliseconds)
		c.rewriteFrom(index)
	}
}

func (c *clusters) findLastPicture() (index int, found bool) {
	for i := len(c.recent) - 1; i >= 0 && !c.hadBFrames && c.recent[i].stamp >= c.lastPicture; i-- {
		if c.recent[i].track == videoTrack {
			return i, true
		}
	}
	return 0, false
}

func (c *clusters) rewriteFrom(index int) {
	if index < c.written {
		c.written, c.end = index, c.recent[index].offset
	}
}

func (c *clusters) flush() error {
	c.buffer.Reset()
	for ; c.written < len(c.recent); c.written++ {
		previous, b := c.last, &c.recent[c.written]
		if c.written > 0 {
			previous = c.recent[c.written-1]
		}
		// A block that has opened a cluster goes on doing so, and thus the file never shrinks.
		isFirst := previous.offset == 0
		b.opensCluster = b.opensCluster || isFirst || b.needsCluster(previous.cluster)
		b.cluster, b.offset = previous.cluster, c.end+int64(c.buffer.Len())
		if b.opensCluster {
			b.cluster = b.stamp
		}
		if err := b.marshal(&c.buffer); err != nil {
			return err
		}
	}
	return c.writeBuffer()
}

func (b block) marshal(to io.Writer) error {
	var elements struct {
		Cluster *webm.Cluster    `ebml:"Cluster,size=unknown"`
		Simple  *ebml.Block      `ebml:"SimpleBlock"`
		Group   *webm.BlockGroup `ebml:"BlockGroup"`
	}
	if b.opensCluster {
		elements.Cluster = &webm.Cluster{Timecode: uint64(b.cluster)}
	}
	content := ebml.Block{TrackNumber: b.track, Timecode: int16(b.stamp - b.early - b.cluster), Data: [][]byte{b.data}}
	switch {
	case b.duration == 0:
		content.Keyframe = b.key
		elements.Simple = &content
	case b.key:
		elements.Group = &webm.BlockGroup{Block: content, BlockDuration: uint64(b.duration)}
	default:
		elements.Group = &webm.BlockGroup{Block: content, BlockDuration: uint64(b.duration), ReferenceBlock: -b.step}
	}
	return ebml.Marshal(&elements, to)
}

func (c *clusters) writeBuffer() error {
	count, err := c.file.WriteAt(c.buffer.Bytes(), c.end)
	c.end += int64(count)
	return err
}

// timeOfLast returns the time from which the blocks hold no more than so many bytes.
func (c *clusters) timeOfLast(bytes int) time.Duration {
	for _, b := range slices.Backward(c.recent) {
		bytes -= len(b.data)
		if bytes < 0 {
			return b.at() + time.Millisecond
		}
	}
	return 0
}

// settle forgets the written blocks that are before a time.
func (c *clusters) settle(before time.Duration) {
	for c.written > 0 && c.recent[0].at() < before {
		first := c.recent[0]
		isOnShow := first.track == videoTrack && first.stamp == c.lastPicture
		if isOnShow && before-first.at() < maxStill && c.bytes < reorderBytes/2 {
			return
		}
		c.settleFirst()
	}
}

func (c *clusters) settleFirst() {
	c.last, c.recent[0] = c.recent[0], block{}
	c.recent = c.recent[1:]
	c.written--
	c.bytes -= len(c.last.data)
	c.last.data = nil
	if c.last.isSeekPoint && len(c.seekPoints) < maxCues {
		c.seekPoints = append(c.seekPoints, c.last)
	}
}

// finish writes the index, and returns where that is.
func (c *clusters) finish(inSegment func(offset int64) uint64) (offset int64, err error) {
	c.endPictures()
	if err := c.flush(); err != nil {
		return 0, err
	}
	for len(c.recent) > 0 {
		c.settleFirst()
	}
	var index struct {
		Cues webm.Cues `ebml:"Cues"`
	}
	for _, point := range c.seekPoints {
		position := webm.CueTrackPosition{CueTrack: point.track, CueClusterPosition: inSegment(point.offset)}
		index.Cues.CuePoint = append(index.Cues.CuePoint, webm.CuePoint{
			CueTime: uint64(point.stamp), CueTrackPositions: []webm.CueTrackPosition{position},
		})
	}
	offset = c.end
	c.buffer.Reset()
	return offset, cmp.Or(ebml.Marshal(&index, &c.buffer), c.writeBuffer())
}
