package call

import (
	"cmp"
	"slices"
	"strings"

	"github.com/pion/sdp/v3"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/codec/opus"
	"github.com/vtpeer/vtpeer/internal/signaling/description"
	"github.com/vtpeer/vtpeer/sender"
)

// AudioOptions returns those of the sound that is sent.
func (c Config) AudioOptions() sender.AudioOptions {
	return sender.AudioOptions{
		Codec: strings.Join(c.Codecs.Of(audioKind).Names(), ","), Stereo: c.Stereo, Bitrate: c.AudioBitrate.Int(),
	}
}

// soundWish asks the peer for sound like that which is sent.
func (c Config) soundWish() codec.AudioWish {
	if !c.Stereo {
		return codec.AudioWish{Rate: c.AudioBitrate}
	}
	return codec.AudioWish{Layout: codec.Stereo, Rate: cmp.Or(c.AudioBitrate, opus.MusicRate(codec.Stereo))}
}

// mixesDown reports whether stereo is to be sent on a section whose author has not asked for it.
func (c Config) mixesDown(section description.Section) bool {
	asks := func(listed sdp.Codec) bool {
		return opus.Codec.Audio.Limits(codec.ParseParameters(listed.Fmtp)).Layout == codec.Stereo
	}
	sends := c.Stereo && c.Audio != None && section.Kind == audioKind && section.Receives
	return sends && !slices.ContainsFunc(section.Codecs, asks)
}
