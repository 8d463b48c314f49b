// Package jitter puts packets back in order, and releases them on a playout clock. It knows no codec by name.
// Its buffers are plain state machines; times are durations since any fixed moment.
package jitter

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/rtp/continuity"
)

// Packet is a piece of a video frame, or a packet of sound. One with no payload only fills its place in the sequence.
type Packet struct {
	Header  continuity.Packet
	Payload []byte

	// The rest is for video. First and Last mark the ends of a frame.
	First, Last bool
	// Metadata, such as a parameter set, is no part of a picture. Between two frames, it goes with the next.
	Metadata bool
	// Key and References count only on the first packet of a frame.
	codec.Dependencies
	Codec *codec.Codec
	// Joiner makes the frame of its packets' payloads. Without one, they are put end to end.
	Joiner interface {
		Join(payloads [][]byte) []byte
	}
	// Orientation holds from this frame on, if Oriented is set.
	Orientation byte
	Oriented    bool
	// Early is set if the frame was sent ahead of its time. It counts only on its first packet.
	Early *Early
	// Extra is for a Selector or an Assembler. That of a frame's first packet becomes the frame's.
	Extra any
}

// Arrival is a packet with its place in the stream.
type Arrival struct {
	Packet
	// Extended is the sequence number, without its wraps.
	Extended int64
	// At is when it came, and Captured is on the stream's own clock.
	At, Captured time.Duration
	// Break is the one that came before it, if any.
	Break continuity.Break
}

// Frame is a video frame or a piece of sound, in playout order.
type Frame struct {
	codec.Frame
	// Captured is on the local clock, as if the first packet had taken no time.
	// Streams that are in sync share one such clock.
	Captured time.Duration
	// Orientation is the last one that a video stream gave.
	Orientation byte
	// Superseded is set if a video frame is long overdue and the next is due too, so that it would never be seen.
	Superseded bool
	Extra      any

	// Gap is the length of sound that has no packet. Data, if set, is the packet
	// after it, which may hold a copy. Silence is set if none was sent.
	Gap     time.Duration
	Silence bool

	// stamped is the capture time on the stream's own clock.
	stamped time.Duration
}
