package sender_test

import (
	"context"
	"io"
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/testutil/want"
	"github.com/vtpeer/vtpeer/sender"
)

type monoSource struct{}

func (monoSource) ReadSamples(context.Context, []int16) (time.Time, error) {
	return time.Time{}, io.EOF
}

func TestAudioOptionsThatCannotWorkAreNamed(t *testing.T) {
	for cause, options := range map[string]sender.AudioOptions{
		"has no ReadStereo":         {Stereo: true},
		"outside 6 kbit/s":          {Bitrate: 128},
		"VP8 is not an audio codec": {Codec: "opus,vp8"},
		"mp3":                       {Codec: "mp3"},
	} {
		want.Error(t, sender.New(nil, nil).AddAudioWith(monoSource{}, options), cause)
		_, err := sender.NewAudioChannelWith(monoSource{}, options)
		want.Error(t, err, cause)
	}
}
