package record

import (
	"math/rand/v2"
	"time"

	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/mediaio/ogg"
)

// oggFile holds the packets of sound as they came, with silent ones in the gaps.
type oggFile struct {
	pages    *ogg.Writer
	timeline timeline
	samples  int64
}

func newOgg(file output) format {
	return &oggFile{pages: ogg.NewWriter(file, rand.Uint32()), timeline: timeline{maxGap: maxSoundGap}}
}

func (*oggFile) holdsKind(kind webrtc.RTPCodecType) bool { return kind == webrtc.RTPCodecTypeAudio }

func (o *oggFile) addTrack(t *track) (trackWriter, error) {
	switch {
	case ogg.Headers(t.Codec) == nil:
		return nil, misfitCodec(t)
	case t.number != audioTrack:
		return nil, errOneTrack
	}
	return o, nil
}

func (o *oggFile) writeFrame(frame codec.Frame, at time.Duration) error {
	if len(frame.Data) > ogg.MaxWritten {
		return nil // no real packet of sound is that large
	}
	if o.samples == 0 {
		for _, header := range ogg.Headers(frame.Codec) {
			if err := o.pages.Write(header, 0); err != nil {
				return err
			}
		}
	}
	audio := frame.Codec.Audio
	for o.timeline.gap(durationOf(o.samples), at) >= minSoundGap {
		if err := o.append(audio, audio.Silence); err != nil {
			return err
		}
	}
	return o.append(audio, frame.Data)
}

func (o *oggFile) append(audio *codec.Audio, packet []byte) error {
	o.samples += int64(audio.Duration(packet) * codec.SampleRate / time.Second)
	return o.pages.Write(packet, o.samples)
}

func (o *oggFile) finish() error { return o.pages.End() }
