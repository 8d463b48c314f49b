package receiver

import (
	"fmt"
	"image"
	"time"

	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/jitter"
	"github.com/vtpeer/vtpeer/internal/stream/fastjoin"
	"github.com/vtpeer/vtpeer/internal/video/picture"
)

// maxPixels bounds the memory of all of a Receiver's decoders. It is nine pictures of 1920x1080.
const maxPixels = 2 * codec.MaxPixels

func (t *videoTrack) show(frame jitter.Frame) {
	if frame.Parts != nil {
		t.showLattices(frame)
		return
	}
	shown, err := t.decode(frame)
	t.mu.Lock()
	if err != nil {
		t.stats.FramesDropped++
		t.buffer.Break()
	} else if shown != nil || !codec.Available {
		if t.count(frame, shown); !frame.Superseded {
			t.countShown(frame)
		}
	}
	t.mu.Unlock()

	captured := t.epoch.Add(frame.Captured)
	if err == nil {
		_, key := codec.VP8KeyFrameSize(frame.Data)
		t.sink.writeFrame(CodedFrame{webrtc.MimeTypeVP8, frame.Data, key}, captured)
	}
	if shown != nil && !frame.Superseded && t.sink.OnPicture != nil {
		t.sink.OnPicture(shown, captured)
	}
}

// decode returns an upright picture, or nil if there is none to show.
func (t *videoTrack) decode(frame jitter.Frame) (*image.YCbCr, error) {
	if !codec.Available {
		return nil, nil
	}
	if size, isKeyFrame := codec.VP8KeyFrameSize(frame.Data); isKeyFrame {
		if err := t.admit(size, size.X*size.Y); err != nil {
			return nil, err
		}
		t.softener.OnKeyFrame(frame.Mark)
	}
	decoded, err := t.decoder.Decode(frame.Data)
	if decoded == nil {
		return nil, err
	}
	return t.turner.Turn(t.softener.Soften(decoded), picture.Orientation(frame.Orientation)), nil
}

// admit makes room for a decoder that holds that many pixels, or tells the sink why there is none.
func (t *videoTrack) admit(size image.Point, pixels int) error {
	err := codec.CheckSize(size)
	if err == nil && !t.reserve(pixels) {
		err = fmt.Errorf("with a picture of %dx%d, the tracks together are over the limit of %d pixels", size.X, size.Y, maxPixels)
	}
	if err != nil && t.sink.OnRefusal != nil {
		t.sink.OnRefusal(err)
		t.sink.OnRefusal = nil
	}
	return err
}

// reserve reports whether the Receiver has room for a decoder of that many pixels, in place of the present one.
func (t *videoTrack) reserve(pixels int) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.pixels-t.reserved+pixels > maxPixels {
		return false
	}
	t.pixels, t.reserved = t.pixels-t.reserved+pixels, pixels
	return true
}

func (t *videoTrack) count(frame jitter.Frame, shown *image.YCbCr) {
	if t.stats.FramesDecoded++; t.stats.FramesDecoded == 1 {
		t.stats.FirstFrameAt = time.Now()
	}
	if size, isKeyFrame := codec.VP8KeyFrameSize(frame.Data); isKeyFrame {
		t.stats.KeyFramesDecoded++
		t.stats.FrameWidth, t.stats.FrameHeight = size.X, size.Y
	}
	if shown != nil {
		t.stats.FrameWidth, t.stats.FrameHeight = shown.Rect.Dx(), shown.Rect.Dy()
	}
	if frame.Mark&fastjoin.Join != 0 {
		t.stats.JoinPicturesDecoded++
	}
}

func (t *videoTrack) countShown(frame jitter.Frame) {
	now := t.now()
	t.stats.PlayoutDelay = t.buffer.Delay(now, frame)
	t.delays.add(t.stats.PlayoutDelay)
	if age, known := t.buffer.Age(now, frame); known {
		t.ages.add(age + t.rtt/2)
	}
	t.freezes.onPicture(now)
}
