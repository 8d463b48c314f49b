package call

import (
	"fmt"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/mediaio/record"
)

// UsualSources returns the default video and audio, which in a build with no cgo need no codec.
func UsualSources() (video, audio string) {
	if !codec.Available {
		return Filler, None
	}
	return "pattern", "tone"
}

// checkCodecs names the first flag that a build with no cgo cannot obey.
func checkCodecs(config Config) error {
	if codec.Available {
		return nil
	}
	for _, video := range config.Video {
		if video != Filler && video != None {
			return fmt.Errorf("--video %s: %w; filler and none work", video, codec.ErrAbsent)
		}
	}
	switch {
	case config.Audio != None:
		return fmt.Errorf("--audio %s: %w; none works", config.Audio, codec.ErrAbsent)
	case config.Play:
		return fmt.Errorf("--play: %w", codec.ErrAbsent)
	case record.NeedsDecoding(config.Record):
		return fmt.Errorf("--record %s: %w; .webm, .ivf and .ogg work", config.Record, codec.ErrAbsent)
	}
	return nil
}
