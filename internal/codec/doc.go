// Package codec is what the media path knows of any codec: a description, encoders and decoders behind
// interfaces, and the frames that pass between them. Each codec is a package below this one, and has a
// line in package registry. No encoder or decoder is safe for concurrent use, and each must be closed.
package codec

import "errors"

// ErrAbsent is what the codecs return in a build with no cgo.
var ErrAbsent = errors.New("this needs libvpx and libopus, and vtpeer was built without them (CGO_ENABLED=0)")

// ErrUnsupported marks a stream that may be sound, but is beyond a decoder, such as one in a profile that it lacks.
var ErrUnsupported = errors.New("the decoder does not support this stream")
