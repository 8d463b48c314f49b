//go:build !aom || !cgo

package av1

import (
	"errors"
	"image"
)

const available = false

var errAbsent = errors.New("AV1 needs " + needs + ", and vtpeer was built without them")

type libaomEncoder struct{ size image.Point }

func (*libaomEncoder) open(image.Point) error                             { return errAbsent }
func (*libaomEncoder) encode(*image.YCbCr, frameSettings) ([]byte, error) { return nil, errAbsent }
func (*libaomEncoder) decoded() *image.YCbCr                              { return nil }
func (*libaomEncoder) close()                                             {}

type libaomDecoder struct{}

func (*libaomDecoder) decode([]byte, image.Point) (*image.YCbCr, error) { return nil, errAbsent }
func (*libaomDecoder) close()                                           {}
