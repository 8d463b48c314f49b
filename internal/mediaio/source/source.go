// Package source supplies the pictures and the sound that a call sends, in real time.
//
// A source's clock starts at its first read. A reader that falls behind skips
// ahead, so delay never builds up here. Each source has one reader, who closes it.
package source

import (
	"context"
	"image"
	"time"
)

// Video is a source of 4:2:0 pictures in BT.601 and video range, with Rect at the origin.
type Video interface {
	// ReadPicture blocks until the next picture is due, and returns it with the
	// time at which it was due. The picture is valid until the next call.
	// The error is io.EOF once a pipe, a file from a URL or a camera has ended.
	ReadPicture(ctx context.Context) (picture *image.YCbCr, captured time.Time, err error)
	Close() error
}

// Audio is a source of sound at codec.SampleRate.
type Audio interface {
	// ReadSamples blocks until samples are due, fills them with mono, and returns the time
	// of the first. The error is io.EOF once a pipe, a file from a URL or a microphone has ended.
	ReadSamples(ctx context.Context, samples []int16) (captured time.Time, err error)
	// ReadStereo is the same, with left and right by turns. Mono is on both sides.
	ReadStereo(ctx context.Context, samples []int16) (captured time.Time, err error)
	Close() error
}
