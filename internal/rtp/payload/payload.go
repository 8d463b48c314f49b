// Package payload splits video frames into RTP payloads, and reads them back, in each codec's own format.
package payload

import "github.com/vtpeer/vtpeer/internal/codec"

// Format is one codec's RTP payload format. Each stream needs a packetizer or a depacketizer
// of its own, which takes the a=fmtp line that was agreed, or nil.
type Format interface {
	NewPacketizer(codec.Parameters) Packetizer
	NewDepacketizer(codec.Parameters) Depacketizer
}

// Packetizer splits the frames of one stream, in the order in which they are sent.
type Packetizer interface {
	// Packetize returns payloads of about one size. There are at least count, if the frame
	// is long enough, and none has more than most bytes.
	Packetize(frame codec.Frame, count, most int) [][]byte
}

// Depacketizer reads the packets of one stream. It takes any bytes, and its memory is bounded.
type Depacketizer interface {
	// Depacketize reads one packet, given its header's marker bit. Packets may come in any order, and twice.
	Depacketize(payload []byte, marker bool) (Piece, error)
	// Join makes what a decoder takes of the Data of all a frame's pieces, in order.
	// It may be called while another goroutine is in Depacketize.
	Join(pieces [][]byte) []byte
}

// Piece is what one packet holds of a frame.
type Piece struct {
	// Data may share the payload's memory.
	Data []byte
	// First and Last mark the ends of the frame. First may also be set where a later part of it begins.
	First, Last bool
	// Metadata is set if it has no part of a picture, but only such things as parameter sets. Between
	// two frames, it belongs before the First piece of the next, whatever its own timestamp and marker.
	Metadata bool
	// Key and References are set only on the first piece. References may name more frames than
	// are needed, where a packet that is missing would have told.
	codec.Dependencies
}
