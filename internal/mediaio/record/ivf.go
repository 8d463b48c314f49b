package record

import (
	"time"

	"github.com/pion/rtp"
	"github.com/pion/webrtc/v4/pkg/media/ivfwriter"

	"github.com/vtpeer/vtpeer/internal/codec"
)

// vp8FrameStart is the RTP payload descriptor of a frame's first packet.
const vp8FrameStart = 0x10

// ivfFile holds the VP8 frames as they came.
type ivfFile struct {
	file    output
	writer  *ivfwriter.IVFWriter
	clock   milliseconds
	payload []byte
}

func newIVF(file output) format { return &ivfFile{file: file} }

func (f *ivfFile) writeVP8(frame []byte, at time.Duration) (err error) {
	if f.writer == nil {
		size, isKeyFrame := codec.VP8KeyFrameSize(frame)
		if !isKeyFrame {
			return nil
		}
		f.writer, err = ivfwriter.NewWith(f.file, ivfwriter.WithWidthAndHeight(uint16(size.X), uint16(size.Y)),
			ivfwriter.WithFrameRate(1, 1000), ivfwriter.WithDirectPTS())
		if err != nil {
			return err
		}
	}
	// Pion's writer takes RTP, so the frame goes in as one large packet.
	f.payload = append(append(f.payload[:0], vp8FrameStart), frame...)
	return f.writer.WriteRTP(&rtp.Packet{
		Header:  rtp.Header{Marker: true, Timestamp: uint32(f.clock.stamp(at))},
		Payload: f.payload,
	})
}

func (f *ivfFile) finish() error { return f.writer.Close() }
