//go:build !cgo || !openh264

package h264

import (
	"errors"
	"image"
)

const available = false

var errAbsent = errors.New("H.264 needs " + needs + ", and vtpeer was built without them")

type libraryEncoder struct{}

func (*libraryEncoder) open(settings) error                      { return errAbsent }
func (*libraryEncoder) forceKeyFrame()                           {}
func (*libraryEncoder) order(orders, int)                        {}
func (*libraryEncoder) encode(*image.YCbCr, int) ([]byte, error) { return nil, errAbsent }
func (*libraryEncoder) close()                                   {}

type libraryDecoder struct{}

func (*libraryDecoder) decode([]byte, image.Point) (*image.YCbCr, error) { return nil, errAbsent }
func (*libraryDecoder) close()                                           {}
