package record

import (
	"time"

	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/codec/opus"
	"github.com/vtpeer/vtpeer/internal/codec/vp8"
)

// HoldsVP8 gives way to HoldsFrames.
func (r *Recorder) HoldsVP8() bool { return r.HoldsFrames(webrtc.RTPCodecTypeVideo) }

// WriteVP8 gives way to WriteFrame.
func (r *Recorder) WriteVP8(frame []byte, at time.Duration) {
	r.WriteFrame(codec.Frame{Codec: vp8.Codec, Data: frame}, at)
}

// WriteOpus gives way to WriteFrame.
func (r *Recorder) WriteOpus(packet []byte, at time.Duration) {
	r.WriteFrame(codec.Frame{Codec: opus.Codec, Data: packet}, at)
}
