package record

import (
	"math"
	"time"

	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/mediaio/ivf"
)

// loneFrameMilliseconds is how long a picture lasts when no other shows the pace.
const loneFrameMilliseconds = 33

// ivfFile holds the video frames as they came.
type ivfFile struct {
	file   output
	header ivf.Header
	origin time.Duration
	clock  clock
	frames int64
	buffer []byte
}

func newIVF(file output) format { return &ivfFile{file: file} }

func (*ivfFile) holdsKind(kind webrtc.RTPCodecType) bool { return kind == webrtc.RTPCodecTypeVideo }

func (f *ivfFile) addTrack(t *track) (trackWriter, error) {
	switch {
	case t.FourCC == "":
		return nil, misfitCodec(t)
	case t.number != videoTrack:
		return nil, errOneTrack
	}
	f.header = ivf.Header{FourCC: t.FourCC, Size: t.size, Ticks: millisecondRate, Seconds: 1}
	f.clock = newClock(t, millisecondRate)
	return f, nil
}

func (f *ivfFile) writeFrame(frame codec.Frame, at time.Duration) error {
	f.buffer = f.buffer[:0]
	if f.frames == 0 {
		f.origin = at
		f.buffer = f.header.Append(f.buffer)
	}
	f.buffer = ivf.AppendFrame(f.buffer, frame.Data, f.clock.stamp(at-f.origin, frame.Key))
	if _, err := f.file.Write(f.buffer); err != nil {
		return err
	}
	// The last picture lasts as long as the others did on average.
	length := int64(loneFrameMilliseconds)
	if f.frames > 0 {
		length = f.clock.latest() + f.clock.latest()/f.frames
	}
	f.frames++
	f.header.Length = uint32(min(length, math.MaxUint32))
	_, err := f.file.WriteAt(f.header.Append(f.buffer[:0]), 0)
	return err
}

func (*ivfFile) finish() error { return nil }
