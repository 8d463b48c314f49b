// Package codec encodes and decodes VP8 through libvpx and Opus through libopus.
// No encoder or decoder is safe for concurrent use, and each must be closed.
package codec

import "errors"

// ErrAbsent is what the codecs return in a build with no cgo.
var ErrAbsent = errors.New("this needs libvpx and libopus, and vtpeer was built without them (CGO_ENABLED=0)")
