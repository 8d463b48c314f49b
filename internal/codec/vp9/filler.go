package vp9

import "github.com/vtpeer/vtpeer/internal/base/bitfield"

// appendFiller appends a valid 16x16 frame of size bytes, or the least that it can be. After
// the uncompressed header it is all zeros, which decode as the default of every choice.
func appendFiller(frame []byte, size int, keyFrame bool) []byte {
	const side, compressedHeader, tile = 16, 16, 32
	start, out := len(frame), bitfield.Writer{Data: frame}
	out.Write(2, frameMarker)
	out.Write(3, 0) // profile 0, and no show_existing_frame
	if keyFrame {
		out.Write(3, 0b011) // a key frame that is shown and error resilient
		out.Write(24, syncCode)
		out.Write(4, spaceSMPTE170<<1) // in video range
		out.Write(16, side-1)
		out.Write(16, side-1)
		out.Write(1, 0) // no other size to render at
	} else {
		out.Write(3, 0b111)
		out.Write(bufferCount, 1)      // it replaces buffer 0,
		out.Write(4*referenceCount, 0) // is predicted from that,
		out.Write(2, 0b10)             // and has its size
		out.Write(4, 0)                // the precision and the filter of motion
	}
	out.Write(2, 0)  // frame_context_idx
	out.Write(10, 0) // no loop filter
	out.Write(8, 1)  // base_q_idx, where zero would be lossless
	out.Write(5, 0)  // no quantizer deltas, segments or tile rows
	out.Write(16, compressedHeader)
	return append(out.Data, make([]byte, max(compressedHeader+tile, size-(len(out.Data)-start)))...)
}
