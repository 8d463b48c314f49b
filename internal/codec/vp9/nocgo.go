//go:build !cgo

package vp9

import (
	"image"

	"github.com/vtpeer/vtpeer/internal/codec"
)

const available = false

type libvpxEncoder struct{ size image.Point }

func (*libvpxEncoder) open(image.Point) error { return codec.ErrAbsent }
func (*libvpxEncoder) encode(*image.YCbCr, frameSettings) ([]byte, error) {
	return nil, codec.ErrAbsent
}
func (*libvpxEncoder) load(*image.YCbCr) error { return codec.ErrAbsent }
func (*libvpxEncoder) decoded() *image.YCbCr   { return nil }
func (*libvpxEncoder) close()                  {}

type libvpxDecoder struct{}

func (*libvpxDecoder) decode([]byte, image.Point) error { return codec.ErrAbsent }
func (*libvpxDecoder) picture() *image.YCbCr            { return nil }
func (*libvpxDecoder) close()                           {}
