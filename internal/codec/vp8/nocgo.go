//go:build !cgo

package vp8

import (
	"image"

	"github.com/vtpeer/vtpeer/internal/codec"
)

const available = false

// Decoder can only fail without cgo.
type Decoder struct{}

// Decode returns codec.ErrAbsent.
func (*Decoder) Decode([]byte) (*image.YCbCr, error) { return nil, codec.ErrAbsent }

// Close does nothing.
func (*Decoder) Close() {}

type libvpx struct{ size image.Point }

func (*libvpx) encode(*image.YCbCr, int, References, bool) ([]byte, error) {
	return nil, codec.ErrAbsent
}

func (*libvpx) keep() error           { return codec.ErrAbsent }
func (*libvpx) restore() error        { return codec.ErrAbsent }
func (*libvpx) decoded() *image.YCbCr { return nil }
func (*libvpx) close()                {}
