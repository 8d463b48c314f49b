package record

import (
	"errors"
	"os"
	"slices"
	"time"

	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/codec"
)

// stream is what becomes one track. A source that changes its codec begins another.
type stream struct {
	source int
	codec  *codec.Codec
}

func kindOf(c *codec.Codec) webrtc.RTPCodecType {
	if c.Video != nil {
		return webrtc.RTPCodecTypeVideo
	}
	return webrtc.RTPCodecTypeAudio
}

// WriteFrame is WriteFrameOf for the first source.
func (r *Recorder) WriteFrame(frame codec.Frame, at time.Duration) { r.WriteFrameOf(0, frame, at) }

// WriteFrameOf takes a whole frame of video or a packet of sound, of which it needs only Codec and Data.
// Each source of a kind, counted from zero, gets a track. Frames come in decoding order, with the times
// at which they are shown. It drops video before the first key frame, and sound that is not valid.
func (r *Recorder) WriteFrameOf(source int, frame codec.Frame, at time.Duration) {
	frame = frame.Codec.Frame(frame.Data)
	audio := frame.Codec.Audio
	if len(frame.Data) == 0 || audio != nil && audio.Duration(frame.Data) == 0 {
		return
	}
	if audio != nil && source == 0 && audio.Layout(frame.Data) == codec.Stereo {
		r.ExpectStereo()
	}
	r.write(func() (err error) {
		key := stream{source, frame.Codec}
		if r.writers[key] == nil && frame.Key {
			r.writers[key], err = r.begin(key, frame)
		}
		if r.writers[key] == nil {
			return err
		}
		r.releaseLater()
		return r.writers[key].writeFrame(frame, at)
	})
}

// begin finds a stream its place. It returns nil if the format has no use for it, or it cannot begin at this frame.
func (r *Recorder) begin(s stream, first codec.Frame) (trackWriter, error) {
	kind := kindOf(s.codec)
	if !r.holdsFrames(kind) {
		if r.undecoded && kind == webrtc.RTPCodecTypeVideo {
			return r.spill(s, misfit("this format needs pictures, and "+s.codec.Name+" is not being decoded"))
		}
		if s.source > 0 && r.holdsDecoded(kind) {
			return r.spill(s, errOneTrack)
		}
		return nil, nil
	}
	t := &track{number: r.numberFor(s), Codec: s.codec, size: first.Size}
	if video := s.codec.Video; video != nil && video.Storage.Configuration != nil {
		t.configuration = video.Storage.Configuration(first.Data)
		if t.configuration == nil {
			return nil, nil
		}
	}
	r.leaveWebM(s.codec)
	writer, err := r.format.(frameFormat).addTrack(t) // as holdsFrames has found
	if reason, ok := errors.AsType[misfit](err); ok {
		return r.spill(s, reason)
	} else if err != nil {
		return nil, err
	}
	for other := range r.writers {
		if other != s && other.source == s.source && kindOf(other.codec) == kind && r.writers[other] != nil {
			r.log.Warn("the "+kind.String()+" goes on in a new track, which players must be told to choose",
				"file", r.path, "reason", "its codec changed from "+other.codec.Name+" to "+s.codec.Name)
			break
		}
	}
	r.numbers = append(r.numbers, t.number)
	return writer, nil
}

// holdsDecoded reports whether the format takes one track of a kind, as pictures or samples.
func (r *Recorder) holdsDecoded(kind webrtc.RTPCodecType) bool {
	_, takesPictures := r.format.(pictureFormat)
	_, takesSamples := r.format.(sampleFormat)
	return takesPictures && kind == webrtc.RTPCodecTypeVideo || takesSamples && kind == webrtc.RTPCodecTypeAudio
}

// numberFor keeps the sources of a kind in their order, whichever comes first.
func (r *Recorder) numberFor(s stream) int {
	const kinds = 2
	number := videoTrack
	if s.codec.Audio != nil {
		number = audioTrack
	}
	if !r.isSpare || slices.Contains(r.numbers, number) { // a spare file needs a first track too, to seek by
		number += kinds * s.source
	}
	if slices.Contains(r.numbers, number) {
		return max(audioTrack, slices.Max(r.numbers)) + 1
	}
	return number
}

// leaveWebM renames a WebM file to .mkv if a codec needs that. WebM is Matroska with fewer codecs,
// so what has been written stays, and the recording is still one file.
func (r *Recorder) leaveWebM(c *codec.Codec) {
	file, ok := r.format.(*matroskaFile)
	if !ok || !file.outgrowsWebM(c) {
		return
	}
	placeholder, err := createFree(r.asMatroska())
	if err != nil {
		return // the track will not fit, and spilling it tells why
	}
	placeholder.Close()
	if os.Rename(r.path, placeholder.Name()) != nil {
		os.Remove(placeholder.Name())
		return
	}
	r.log.Warn("the recording has been renamed, and nothing is lost",
		"file", placeholder.Name(), "reason", "WebM cannot hold "+c.Name)
	r.path, file.header.docType = placeholder.Name(), matroskaType
}

// spill sends a stream to a Matroska file beside this one.
func (r *Recorder) spill(s stream, reason misfit) (trackWriter, error) {
	kind := kindOf(s.codec).String()
	if r.spare == nil && s.codec.MatroskaID != "" && !r.isSpare {
		var err error
		r.spare, err = CreateNumbered(r.asMatroska(), r.log)
		if err != nil {
			return nil, err
		}
		r.spare.isSpare = true
	}
	if r.spare == nil || s.codec.MatroskaID == "" {
		r.log.Warn("the "+kind+" is not being recorded", "file", r.path, "reason", reason)
		return spilled{}, nil
	}
	r.log.Warn("the "+kind+" goes to a file of its own, and nothing is lost", "file", r.spare.path, "reason", reason)
	return spilled{r.spare, s.source}, nil
}

// spilled is a track of another file, or of none.
type spilled struct {
	to     *Recorder
	source int
}

func (s spilled) writeFrame(frame codec.Frame, at time.Duration) error {
	if s.to != nil {
		s.to.WriteFrameOf(s.source, frame, at)
	}
	return nil
}

// releaseLater has a format write what it holds, should no more media come to make it.
func (r *Recorder) releaseLater() {
	holder, ok := r.format.(holdingFormat)
	switch {
	case !ok:
	case r.idle == nil:
		r.idle = time.AfterFunc(fragmentLength, func() { r.write(holder.release) })
	default:
		r.idle.Reset(fragmentLength)
	}
}
