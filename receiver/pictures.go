package receiver

import (
	"errors"
	"fmt"
	"image"
	"time"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/jitter"
	"github.com/vtpeer/vtpeer/internal/stream/fastjoin"
	"github.com/vtpeer/vtpeer/internal/stream/lattice"
	"github.com/vtpeer/vtpeer/internal/video/picture"
)

// maxPixels bounds the memory of all of a Receiver's decoders. It is nine pictures of 1920x1080.
const maxPixels = 2 * codec.MaxPixels

// videoDecoder is the decoder of whichever codec the sender is using. The zero value has none.
type videoDecoder struct {
	codec *codec.Codec
	codec.VideoDecoder
	// idle is set while frames pass it by: for want of a decoder, or until a key frame that it supports.
	idle bool
}

func (d *videoDecoder) close() {
	if d.codec != nil {
		d.Close()
	}
	*d = videoDecoder{}
}

func (t *videoTrack) show(frame jitter.Frame) {
	if place, ok := frame.Extra.(jitter.Unhold); ok {
		t.showHeld(frame, place)
		return
	}
	if parts, ok := frame.Extra.([]lattice.Part); ok {
		t.showLattices(frame, parts)
		return
	}
	t.leaveLattices()
	frame.Size, frame.Key = frame.Codec.Video.KeyFrameSize(frame.Data)
	var shown *image.YCbCr
	err := t.followJoins(&frame)
	if err == nil {
		shown, err = t.decode(frame)
	}
	t.mu.Lock()
	if err != nil {
		t.stats.FramesDropped++
		t.buffer.OnDecodeFailure()
	} else if shown != nil || t.decoder.idle {
		t.count(frame, shown)
	}
	t.mu.Unlock()

	captured := t.epoch.Add(frame.Captured)
	if err == nil {
		t.sink.writeFrame(frame.Frame, captured)
	}
	t.hold(frame, shown)
	if shown != nil && !frame.Superseded && t.sink.OnPicture != nil {
		t.sink.OnPicture(shown, captured)
	}
}

// decode returns an upright picture, or nil if there is none to show.
func (t *videoTrack) decode(frame jitter.Frame) (*image.YCbCr, error) {
	switch {
	case t.decoder.idle && !frame.Key:
		return nil, nil
	case t.sink.SkipDecoding:
		t.passBy(nil)
		return nil, nil
	case !frame.Codec.Available:
		t.passBy(fmt.Errorf("this build has no decoder for %s, so it is only timed and counted", frame.Codec.Name))
		return nil, nil
	}
	if frame.Key {
		if err := t.admit(frame.Size, frame.Size.X*frame.Size.Y); err != nil {
			return nil, err
		}
	}
	if t.decoder.codec != frame.Codec {
		t.decoder.close()
		t.decoder.codec = frame.Codec
		t.decoder.VideoDecoder = frame.Codec.Video.NewDecoder(t.unpacker.parameters(frame.Codec))
	}
	decoded, err := t.decoder.Decode(frame.Data)
	if errors.Is(err, codec.ErrUnsupported) {
		t.passBy(fmt.Errorf("%w, so it is only timed and counted", err))
		return nil, nil
	}
	if decoded == nil {
		return nil, err
	}
	// VP9 and AV1 can grow with no key frame.
	if size := decoded.Rect.Size(); size.X*size.Y > t.reserved {
		if err := t.admit(size, size.X*size.Y); err != nil {
			t.decoder.close()
			return nil, err
		}
	}
	return t.turner.Turn(t.joins.softener.Soften(decoded), picture.Orientation(frame.Orientation)), nil
}

// passBy frees the decoder, and tells the sink the reason, if there is one.
func (t *videoTrack) passBy(reason error) {
	t.decoder.close()
	t.decoder.idle = true
	t.reserve(0)
	t.refuse(reason)
}

func (t *videoTrack) refuse(reason error) {
	if reason != nil && t.sink.OnRefusal != nil {
		t.sink.OnRefusal(reason)
		t.sink.OnRefusal = nil
	}
}

// admit makes room for a decoder that holds that many pixels, or tells the sink why there is none.
func (t *videoTrack) admit(size image.Point, pixels int) error {
	err := codec.CheckSize(size)
	if err == nil && !t.reserve(pixels) {
		err = fmt.Errorf("with a picture of %dx%d, the tracks together are over the limit of %d pixels",
			size.X, size.Y, maxPixels)
	}
	t.refuse(err)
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
	t.stats.Codec = frame.Codec.Name
	t.stats.FramesDecoded++
	if t.stats.FramesDecoded == 1 {
		t.stats.FirstFrameAt = time.Now()
	}
	if frame.Key {
		t.stats.KeyFramesDecoded++
		t.stats.FrameWidth, t.stats.FrameHeight = frame.Size.X, frame.Size.Y
	}
	if shown != nil {
		t.stats.FrameWidth, t.stats.FrameHeight = shown.Rect.Dx(), shown.Rect.Dy()
	} else {
		t.stats.FramesUndecoded++
	}
	if label, _ := frame.Extra.(fastjoin.Label); label.Mark&fastjoin.Join != 0 {
		t.stats.JoinPicturesDecoded++
	}
	if !frame.Superseded {
		t.countShown(frame)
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
