package forward

import (
	"sync/atomic"
	"time"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/codec/registry"
	"github.com/vtpeer/vtpeer/internal/rtp/payload"
)

// Format is one of a publisher's payload types.
type Format struct {
	registry.Entry
	Parameters codec.Parameters
	// Depacketizer is nil for sound.
	Depacketizer payload.Depacketizer
}

// NewFormat returns one for a single Stream.
func NewFormat(entry registry.Entry, parameters codec.Parameters) *Format {
	f := &Format{Entry: entry, Parameters: parameters}
	if entry.Payload != nil {
		f.Depacketizer = entry.Payload.NewDepacketizer(parameters)
	}
	return f
}

// Packet is shared by all viewers, and does not change.
type Packet struct {
	// Format is nil for a packet that holds no media, such as padding.
	Format  *Format
	Payload []byte
	Marker  bool
	// Piece is what the payload holds of a video frame.
	Piece payload.Piece
	// Captured is on the local clock, and is the same for sound and pictures that were captured together.
	Captured time.Duration

	stream    *Stream
	history   *history
	number    int64
	timestamp uint32
	arrived   time.Duration
	frame     frame
	fields    payload.Fields
	counters  payload.Counters
	// order counts the packets of the history as they came, and newest is the highest number among those so far.
	order, newest int64
	// entry is the number of a packet at which a viewer can begin, if hasEntry is set: the first of a fresh key frame.
	entry    int64
	hasEntry bool
}

// Before returns the packet that came before this one in its stream, or nil if that is not at hand.
func (p *Packet) Before() *Packet { return p.history.get(p.number - 1) }

// TicksSince returns how far its timestamp lies after that of another packet of its stream.
func (p *Packet) TicksSince(other *Packet) uint32 { return p.timestamp - other.timestamp }

const (
	// keepFor is longer than a receiver waits for a packet.
	keepFor = 2 * time.Second
	// historySize holds that much of 10 Mbit/s.
	historySize = 2048
)

// history holds the recent packets of one unbroken numbering. One goroutine adds to it, and any may read.
type history struct {
	packets [historySize]atomic.Pointer[Packet]
	// oldest is the lowest number that may still be held, and highest the newest.
	oldest, highest int64
	added           int64
}

func newHistory(first int64) *history {
	// The first packet to come may have overtaken others.
	const overtaken = 64
	return &history{oldest: first - overtaken, highest: first - 1}
}

func (h *history) place(number int64) *atomic.Pointer[Packet] {
	return &h.packets[number&(historySize-1)]
}

func (h *history) get(number int64) *Packet {
	if p := h.place(number).Load(); p != nil && p.number == number {
		return p
	}
	return nil
}

// lacks reports whether a packet is neither held nor too old to be.
func (h *history) lacks(number int64) bool { return number >= h.oldest && h.get(number) == nil }

func (h *history) add(p *Packet) {
	h.highest = max(h.highest, p.number)
	h.oldest = max(h.oldest, h.highest-historySize+1)
	h.added++
	p.order, p.newest = h.added, h.highest
	h.place(p.number).Store(p)
	for number := h.oldest; number < h.highest; number++ {
		switch old := h.get(number); {
		case old == nil: // it may yet come
		case p.arrived-old.arrived < keepFor:
			return
		default:
			h.place(number).Store(nil)
			h.oldest = number + 1
		}
	}
}
