package sender

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/codec/opus"
	"github.com/vtpeer/vtpeer/internal/codec/registry"
)

// StereoSource is an AudioSource that can also give two channels.
type StereoSource interface {
	AudioSource
	// ReadStereo is ReadSamples, but fills samples with left and right by turns.
	ReadStereo(ctx context.Context, samples []int16) (captured time.Time, err error)
}

// AudioOptions are the settings of one audio track. The zero value suits speech.
type AudioOptions struct {
	// Codec lists those that the track may use, best first. The default is "opus,pcmu,pcma".
	// The last two are G.711, which is mono and always takes 64 kbit/s.
	Codec string
	// Stereo needs a StereoSource. A peer gets it only if its description has stereo=1, and gets a mix otherwise.
	Stereo bool
	// Bitrate is the most that Opus takes, from 6000 to 510000 bit/s. Zero means 32000, or with Stereo 64000 for
	// each channel that is sent. With Stereo or above 32000, sound is coded as music, and silence is sent too.
	Bitrate int
}

// AddAudioWith is AddAudio with options.
func (s *Sender) AddAudioWith(source AudioSource, options AudioOptions) error {
	codecs, err := options.codecs()
	if err = errors.Join(err, options.check(source)); err != nil {
		return fmt.Errorf("sender: %w", err)
	}
	return s.add(codecs, func(t *track) {
		t.send = func(ctx context.Context) error { return t.newSoundEncoder(options).run(ctx, source) }
	})
}

func (o AudioOptions) check(source AudioSource) error {
	if _, isStereo := source.(StereoSource); o.Stereo && !isStereo {
		return fmt.Errorf("stereo needs a StereoSource, and %T has no ReadStereo", source)
	}
	if rate := bitrate.Rate(o.Bitrate); rate != 0 && (rate < opus.LeastRate || rate > opus.MostRate) {
		return fmt.Errorf("the bitrate of sound, %v, is outside %v to %v", rate, opus.LeastRate, opus.MostRate)
	}
	return nil
}

func (o AudioOptions) codecs() (choice, error) {
	if o.Codec == "" {
		return choice{registry.Of(webrtc.RTPCodecTypeAudio).Available(), true}, nil
	}
	list, err := registry.ParseList(o.Codec)
	switch videos := list.Of(webrtc.RTPCodecTypeVideo); {
	case err != nil:
		return choice{}, err
	case len(videos) > 0:
		return choice{}, fmt.Errorf("%s is not an audio codec", videos[0].Name)
	case len(list.Available()) == 0:
		return choice{}, fmt.Errorf("this build has no encoder for %s", o.Codec)
	}
	return choice{list.Available(), true}, nil
}

// layout returns that in which the source is read.
func (o AudioOptions) layout() codec.Layout {
	if o.Stereo {
		return codec.Stereo
	}
	return codec.Mono
}

// plan returns the best that the options allow, for a peer that takes a layout.
func (o AudioOptions) plan(c *codec.Codec, taken codec.Layout) audioPlan {
	plan := audioPlan{codec: c, rate: usualAudioRate, packet: usualAudioPacket}
	plan.content.Layout = min(o.layout(), taken)
	if o.Bitrate > 0 {
		plan.rate = bitrate.Rate(o.Bitrate)
	} else if o.Stereo {
		plan.rate = opus.MusicRate(plan.content.Layout)
	}
	plan.content.Music = o.Stereo || plan.rate > usualAudioRate
	return plan
}
