package demux

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"slices"
	"time"

	"github.com/pion/rtp"
)

const (
	// The packets of a source that has no stream yet are held, so that its first key frame is not lost.
	maxHeld    = 1024
	maxHeldFor = 2 * time.Second
	// reordering is how long after a source's first packet the last of the one before may come.
	reordering = 100 * time.Millisecond
	// nearTicks is within how many ticks one RTP timestamp is taken to carry on from another: 10 s of video.
	nearTicks = 900_000
)

// extensionIDs are those of the RTP header extensions that say where a packet belongs. Zero is none.
type extensionIDs struct{ mid, rid, repairedRID uint8 }

// router gives each RTP packet to a stream. It follows RFC 8843, section 9.2: by a known SSRC,
// else by MID, else by payload type. A stream has one source at a time, and takes
// another once that one has gone silent.
type router struct {
	deliver  func(ssrc uint32, packet []byte)
	onSource func(s *stream, old *source, packet []byte)

	ids     extensionIDs
	streams []*stream
	// named has the streams whose SSRC is settled: all but the simulcast layers that have not begun.
	named map[uint32]*stream
	// originals gives the SSRC that each RTX SSRC in the description repairs.
	originals map[uint32]uint32
	layered   bool

	sources map[uint32]*source
	held    []heldPacket
	swaps   swaps
	header  rtp.Header
}

type heldPacket struct {
	from    *source
	arrived time.Duration
	data    []byte
}

func newRouter(deliver func(uint32, []byte), onSource func(*stream, *source, []byte)) *router {
	return &router{
		deliver:  deliver,
		onSource: onSource,
		// Chromium probes the link on SSRC 0, which Pion reads for the sake of the feedback.
		named:     map[uint32]*stream{0: {}},
		originals: map[uint32]uint32{},
		sources:   map[uint32]*source{},
	}
}

func (r *router) add(s *stream) {
	r.streams = append(r.streams, s)
	if s.rid == "" {
		r.named[s.ssrc] = s
	} else {
		r.layered = true
	}
}

// route takes a packet whose header Pion has parsed once, so it is whole.
func (r *router) route(now time.Duration, ssrc uint32, packet []byte) {
	from := r.sources[ssrc]
	if from == nil {
		from = &source{ssrc: ssrc, stream: r.named[ssrc]}
		r.sources[ssrc] = from
	}
	from.onPacket(now, binary.BigEndian.Uint32(packet[4:]))
	r.expire(now)
	if original := r.sources[r.originals[ssrc]]; original != nil && original.waiting(now) {
		return // it repairs a source that is not being played
	}
	if !from.current() {
		to := r.choose(now, from, packet)
		if to == nil {
			r.held = append(r.held, heldPacket{from, now, bytes.Clone(packet)})
			return
		}
		r.connect(from, to, packet)
	}
	r.deliver(from.stream.ssrc, packet)
}

func (r *router) expire(now time.Duration) {
	for len(r.held) >= maxHeld || len(r.held) > 0 && now-r.held[0].arrived > maxHeldFor {
		r.held[0] = heldPacket{}
		r.held = r.held[1:]
	}
}

// choose returns the stream that a source should feed from now on, or nil if it must wait.
func (r *router) choose(now time.Duration, from *source, packet []byte) *stream {
	if from.stream != nil && !from.connected {
		return from.stream // as the description said
	}
	candidates := r.candidates(from, packet)
	if len(candidates) == 0 {
		return nil
	}
	if candidates[0].original != nil {
		// A retransmission has the timestamp of the packet that it repeats.
		return slices.MinFunc(candidates, func(a, b *stream) int {
			return cmp.Compare(a.original.distance(from), b.original.distance(from))
		})
	}
	if unfed := filter(candidates, func(s *stream) bool { return s.source == nil && !s.declared }); unfed != nil {
		return unfed[0]
	}
	fed := filter(candidates, func(s *stream) bool { return s.source != nil })
	if fed == nil {
		return candidates[0] // the description's SSRC was wrong
	}
	if near := filter(fed, func(s *stream) bool { return s.distance(from) < nearTicks }); near != nil {
		fed = near
	}
	for _, s := range fed {
		if from.replaces(now, s.source, r.firstHeld(from, s.source.last)) {
			return s
		}
	}
	return nil
}

// candidates returns the streams that a source may feed, in the order of the description.
func (r *router) candidates(from *source, packet []byte) []*stream {
	if from.stream != nil {
		return []*stream{from.stream}
	}
	if _, err := r.header.Unmarshal(packet); err != nil {
		return nil
	}
	// A sender may put these in only some of its packets.
	from.mid = cmp.Or(r.extension(r.ids.mid), from.mid)
	from.rid = cmp.Or(r.extension(r.ids.repairedRID), r.extension(r.ids.rid), from.rid)
	return filter(r.streams, func(s *stream) bool {
		return (from.mid == "" || from.mid == s.mid) &&
			(s.rid == "" || s.rid == from.rid) &&
			slices.Contains(s.payloadTypes, r.header.PayloadType)
	})
}

func (r *router) extension(id uint8) string {
	if id == 0 {
		return ""
	}
	return string(r.header.GetExtension(id))
}

// firstHeld returns when the first of a source's held packets came, of those after a time, or else its last.
func (r *router) firstHeld(from *source, after time.Duration) time.Duration {
	for _, p := range r.held {
		if p.from == from && p.arrived > after {
			return p.arrived
		}
	}
	return from.last
}

// connect makes a source the one that feeds a stream, and delivers what it sent since the last one stopped.
func (r *router) connect(from *source, to *stream, packet []byte) {
	old := to.source
	if old == nil && to.rid != "" {
		to.ssrc, r.named[from.ssrc] = from.ssrc, to
	}
	to.source, from.stream, from.connected = from, to, true
	if old != nil {
		old.run = 0
	}
	r.swaps = swapsOf(r.streams)
	r.onSource(to, old, packet)
	for _, p := range r.held {
		if p.from == from && (old == nil || p.arrived >= old.last-reordering) {
			r.deliver(to.ssrc, p.data)
		}
	}
	r.held = slices.DeleteFunc(r.held, func(p heldPacket) bool { return p.from == from })
}

func filter(streams []*stream, keep func(*stream) bool) (kept []*stream) {
	for _, s := range streams {
		if keep(s) {
			kept = append(kept, s)
		}
	}
	return kept
}
