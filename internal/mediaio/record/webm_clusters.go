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

// maxCues bounds the index. Later key frames play, but are slower to seek to.
const maxCues = 1 << 16

// block is a frame or a packet, and where it lies in the file.
type block struct {
	track            uint64
	stamp            int64 // in milliseconds
	data             []byte
	key, isSeekPoint bool

	opensCluster bool
	cluster      int64 // the stamp of the one that it is in
	offset       int64 // of the block, or of the cluster that it opens
}

func (b block) at() time.Duration { return time.Duration(b.stamp) * time.Millisecond }

// clusters keeps a file's blocks in time order, without holding any back: each is written
// at once, and if it belongs before others, those are written again after it, in one write.
//
// A cluster lasts from one seek point to the next, as far as its 16-bit times reach. MediaSource
// must guess how long a cluster's last picture stays, and if it guesses short, skips to a key frame.
type clusters struct {
	file io.WriterAt
	// recent are the blocks that can still move. They hold so many bytes.
	recent []block
	bytes  int
	// written is how many of them the file has in their places, and end is where those end.
	written int
	end     int64
	last    block // the one before recent
	cues    []webm.CuePoint
	buffer  bytes.Buffer
}

// insert takes a block that is not before those that have settled. It is written by the next flush.
func (c *clusters) insert(b block) {
	index := sort.Search(len(c.recent), func(i int) bool { return c.recent[i].stamp > b.stamp })
	if index < c.written {
		c.written, c.end = index, c.recent[index].offset
	}
	c.recent = slices.Insert(c.recent, index, b)
	c.bytes += len(b.data)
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
		b.opensCluster = b.opensCluster || b.isSeekPoint || isFirst || b.stamp-previous.cluster > math.MaxInt16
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
		Cluster *webm.Cluster `ebml:"Cluster,size=unknown"`
		Block   ebml.Block    `ebml:"SimpleBlock"`
	}
	if b.opensCluster {
		elements.Cluster = &webm.Cluster{Timecode: uint64(b.cluster)}
	}
	elements.Block = ebml.Block{
		TrackNumber: b.track, Timecode: int16(b.stamp - b.cluster), Keyframe: b.key, Data: [][]byte{b.data},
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
		c.settleFirst()
	}
}

func (c *clusters) settleFirst() {
	c.last, c.recent[0] = c.recent[0], block{}
	c.recent = c.recent[1:]
	c.written--
	c.bytes -= len(c.last.data)
	if c.last.isSeekPoint && len(c.cues) < maxCues {
		position := webm.CueTrackPosition{CueTrack: c.last.track, CueClusterPosition: inSegment(c.last.offset)}
		c.cues = append(c.cues, webm.CuePoint{
			CueTime: uint64(c.last.stamp), CueTrackPositions: []webm.CueTrackPosition{position},
		})
	}
}

// finish writes the index, and returns where that is.
func (c *clusters) finish() (offset int64, err error) {
	if err := c.flush(); err != nil {
		return 0, err
	}
	for len(c.recent) > 0 {
		c.settleFirst()
	}
	index := struct {
		Cues webm.Cues `ebml:"Cues"`
	}{webm.Cues{CuePoint: c.cues}}
	offset = c.end
	c.buffer.Reset()
	return offset, cmp.Or(ebml.Marshal(&index, &c.buffer), c.writeBuffer())
}
