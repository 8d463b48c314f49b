package forward_test

import (
	"bytes"
	"cmp"
	"slices"
	"time"

	"github.com/pion/rtp"
	"github.com/pion/rtp/codecs"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/codec/registry"
	"github.com/vtpeer/vtpeer/internal/rtp/forward"
)

const (
	ms                            = time.Millisecond
	frameTime, frameTicks         = 40 * ms, 3600
	videoType, soundType, redType = 96, 111, 63
)

func formats(payloadType uint8, mimeType string) map[uint8]*forward.Format {
	entry, _ := registry.ByMimeType(mimeType)
	return map[uint8]*forward.Format{payloadType: forward.NewFormat(entry, nil)}
}

// camera is a publisher's stream of VP8 in three temporal layers, as a browser sends it: in every other
// round of four frames, those of the upper layers also need the last of their own.
type camera struct {
	*forward.Stream
	name   byte
	header rtp.Header
	// picture and base are its counters, and sinceKey counts frames.
	picture  uint16
	base     uint8
	sinceKey int
}

// newCamera's numbers all wrap soon after they begin.
func newCamera(p *forward.Publisher, name byte) *camera {
	n := uint16(name)
	return &camera{
		Stream: p.Add(forward.StreamConfig{ClockRate: 90000, Formats: formats(videoType, "video/VP8"), NACK: true}),
		name:   name, picture: 1<<15 - n%20, base: -name % 7,
		header: rtp.Header{PayloadType: videoType, SSRC: uint32(n), SequenceNumber: -n, Timestamp: -uint32(n) * 1000},
	}
}

// frame returns the next one's three packets. Their data says which camera and frame they are of.
func (c *camera) frame(key bool) (packets []*rtp.Packet) {
	if key {
		c.sinceKey = 0
	}
	layer := byte(codec.LayerAt(c.sinceKey, 3))
	if layer == 0 {
		c.base++
	}
	c.picture++
	c.header.Timestamp += frameTicks
	flags, inter := layer<<6, byte(1)
	if step := c.sinceKey % 8; step == 1 || step == 2 {
		flags |= 0x20
	}
	if key {
		inter = 0
	}
	for i, start := range []byte{0x10, 0, 0} {
		c.header.SequenceNumber++
		c.header.Marker = i == 2
		packets = append(packets, &rtp.Packet{Header: c.header, Payload: []byte{
			0x80 | start, 0xE0, 0x80 | byte(c.picture>>8), byte(c.picture), c.base, flags, inter, c.name, byte(c.sinceKey),
		}})
	}
	c.sinceKey++
	return packets
}

// viewer is a Splicer, and all that it has written.
type viewer struct {
	*forward.Splicer
	now time.Duration
	got []forward.Out
}

func newViewer() *viewer {
	v := &viewer{now: time.Second}
	v.Splicer = forward.NewSplicer(1000, func(o forward.Out) {
		o.Payload = bytes.Clone(o.Payload)
		v.got = append(v.got, o)
	})
	return v
}

func (v *viewer) deliver(s *forward.Stream, resent bool, packets ...*rtp.Packet) {
	for _, raw := range packets {
		for _, p := range s.Push(nil, v.now, raw, resent) {
			v.Push(p)
		}
	}
}

// play lets some frames' time pass, in which each camera sends them. The first is a key frame if key is set.
func (v *viewer) play(frames int, key bool, cameras ...*camera) {
	for i := range frames {
		v.now += frameTime
		for _, c := range cameras {
			v.deliver(c.Stream, false, c.frame(key && i == 0)...)
		}
	}
}

// inOrder returns the packets by their numbers, each once.
func (v *viewer) inOrder() []forward.Out {
	sorted := slices.SortedStableFunc(slices.Values(v.got), func(a, b forward.Out) int {
		return cmp.Compare(a.Sequence, b.Sequence)
	})
	return slices.CompactFunc(sorted, func(a, b forward.Out) bool { return a.Sequence == b.Sequence })
}

// gaps counts the numbers that were skipped.
func (v *viewer) gaps() int {
	all := v.inOrder()
	return int(all[len(all)-1].Sequence-all[0].Sequence) + 1 - len(all)
}

// picture is a frame as the viewer got it.
type picture struct {
	codecs.VP8Packet
	timestamp        uint32
	camera, sinceKey byte
}

func (v *viewer) pictures() (all []picture) {
	for _, o := range v.inOrder() {
		p := picture{timestamp: o.Timestamp}
		if data, err := p.Unmarshal(o.Payload); err == nil && p.S == 1 {
			p.camera, p.sinceKey = data[1], data[2]
			all = append(all, p)
		}
	}
	return all
}

// story returns each picture's camera, in capitals for a key frame, or else each one's layer.
func (v *viewer) story() (cameras, layers string) {
	for _, p := range v.pictures() {
		name := []byte{p.camera}
		if p.sinceKey == 0 {
			name = bytes.ToUpper(name)
		}
		cameras, layers = cameras+string(name), layers+string('0'+rune(p.TID))
	}
	return cameras, layers
}
