package receiver

import (
	"image"
	"time"

	"github.com/vtpeer/vtpeer/internal/codec"
)

// Sink takes a track's media as each piece is due. Any field may be nil.
//
// Data is valid only until the function returns. Capture times are on the local
// clock, as if the first packet had taken no time to come. Once sender reports
// have come, sound and pictures that were captured together have the same time.
type Sink struct {
	// OnFrame takes each video frame or packet of sound, unless a decoder found it damaged.
	// Lattices are merged, and coded again as one stream.
	OnFrame func(frame []byte, captured time.Time)
	// OnCodedFrame takes the same frames, and says what each is.
	OnCodedFrame func(frame CodedFrame, captured time.Time)
	// OnPicture takes 4:2:0 pictures, turned upright. Of several that come late at once, it gets the newest.
	OnPicture func(picture *image.YCbCr, captured time.Time)
	// OnSamples takes mono sound at 48 kHz, with short losses and silences filled in.
	OnSamples func(samples []int16, captured time.Time)
	// OnSound takes the same sound for a loudspeaker: as one stream that keeps pace with the clock. It is
	// stretched in time as the playout delay moves, with its pitch kept, and dies away when packets stop.
	OnSound func(samples []int16)
	// OnStereoSamples and OnStereoSound are the same in stereo, with left and right by turns. Mono is on both
	// sides. Most peers send stereo only if the description that they were given has stereo=1 for Opus.
	OnStereoSamples func(samples []int16, captured time.Time)
	OnStereoSound   func(samples []int16)
	// OnRefusal is told, once, why a track's pictures are not being decoded: they are too large, or this build
	// has no decoder for their codec or its profile. With no decoder, the track goes on as with SkipDecoding.
	OnRefusal func(reason error)
	// OnBreak is told, in words for a log, when the track's clock or numbering broke, or its sender
	// reports proved wrong. Capture times carry on through that. It is told at most once a second.
	OnBreak func(what string)
	// KeyFrameInterval, unless it is zero, has a key frame asked for when none has come for that
	// long, so that a recording can be sought in.
	KeyFrameInterval time.Duration
	// SkipDecoding saves the processor. Frames are still repaired, timed, counted and given to OnFrame and
	// OnCodedFrame, but there are no pictures or samples. Lattices are always decoded.
	SkipDecoding bool
	// WaitForAllLattices holds the first picture back until one is whole, for up to 60 frames.
	WaitForAllLattices bool
}

// CodedFrame is a video frame or a packet of sound, as a decoder takes it.
type CodedFrame struct {
	// MimeType names the codec, such as "video/VP8".
	MimeType string
	Data     []byte
	// Key is set if decoding can begin here, as it can at any packet of sound.
	Key bool
}

func (s *Sink) takesFrames() bool { return s.OnFrame != nil || s.OnCodedFrame != nil }

func (s *Sink) writeFrame(frame codec.Frame, captured time.Time) {
	if s.OnFrame != nil {
		s.OnFrame(frame.Data, captured)
	}
	if s.OnCodedFrame != nil {
		s.OnCodedFrame(CodedFrame{MimeType: frame.Codec.MimeType, Data: frame.Data, Key: frame.Key}, captured)
	}
}

// layout returns that in which sound is decoded.
func (s *Sink) layout() codec.Layout {
	if s.OnStereoSamples != nil || s.OnStereoSound != nil {
		return codec.Stereo
	}
	return codec.Mono
}

// mono returns samples that are in the sink's layout as mono.
func (s *Sink) mono(samples []int16) []int16 {
	if s.layout() == codec.Mono {
		return samples
	}
	return codec.Mono.Append(nil, samples, codec.Stereo)
}

func (s *Sink) writeSamples(samples []int16, captured time.Time) {
	if s.OnSamples != nil {
		s.OnSamples(s.mono(samples), captured)
	}
	if s.OnStereoSamples != nil {
		s.OnStereoSamples(samples, captured)
	}
}

func (s *Sink) takesSound() bool { return s.OnSound != nil || s.OnStereoSound != nil }

func (s *Sink) writeSound(samples []int16) {
	if s.OnSound != nil {
		s.OnSound(s.mono(samples))
	}
	if s.OnStereoSound != nil {
		s.OnStereoSound(samples)
	}
}
