package call

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/codec/registry"
	"github.com/vtpeer/vtpeer/internal/mediaio/source"
	"github.com/vtpeer/vtpeer/sender"
)

// copyPrefix comes before the path of a video that is sent as it is.
const copyPrefix = "copy:"

// IsCopy reports whether a video's name asks for a file to be sent as it is.
func IsCopy(name string) bool { return strings.HasPrefix(name, copyPrefix) }

// Clips are the files that calls send as they are, by their names in Config.Video. All calls share them.
type Clips map[string]*sender.Clip

// OpenClips returns those that a Config needs.
func OpenClips(config Config) (Clips, error) {
	clips := Clips{}
	for _, name := range config.Video {
		if !IsCopy(name) || clips[name] != nil {
			continue
		}
		clip, err := sender.OpenClip(strings.TrimPrefix(name, copyPrefix))
		if err == nil {
			clips[name], err = clip, checkClip(config, clip)
		}
		if err != nil {
			return nil, errors.Join(fmt.Errorf("--video: %w", err), clips.Close())
		}
	}
	return clips, nil
}

func checkClip(config Config, clip *sender.Clip) error {
	entry, _ := registry.ByMimeType(clip.MimeType())
	switch rate := bitrate.Rate(clip.Bitrate()); {
	case !slices.Contains(named(config.Codecs, videoKind), entry):
		return fmt.Errorf("the file to copy is in %s, which --codec leaves out", entry.Name)
	case config.Lattice.Shape != "" || max(config.TemporalLayers, config.Simulcast) > 1:
		return errors.New("a file that is copied cannot have lattices, temporal layers or simulcast")
	case rate > config.Bounds.Max:
		return fmt.Errorf("the file to copy takes %v, so --max-bitrate must be above that", rate)
	}
	return nil
}

// Close closes them all.
func (c Clips) Close() (err error) {
	for _, clip := range c {
		err = errors.Join(err, clip.Close())
	}
	return err
}

// has reports whether any is in a codec.
func (c Clips) has(entry registry.Entry) bool {
	for _, clip := range c {
		if clip.MimeType() == entry.MimeType {
			return true
		}
	}
	return false
}

// addClip returns the file's sound too, if that is wanted.
func (in *inputs) addClip(name string, wantsAudio bool) (audio source.Audio, err error) {
	clip, options := in.config.Clips[name], sender.ClipOptions{Loop: true}
	if wantsAudio && source.IsOneInput(strings.TrimPrefix(name, copyPrefix), in.config.Audio) {
		sound, err := source.OpenSoundtrack(in.config.Audio, clip.Duration(), in.log)
		if err != nil {
			return nil, fmt.Errorf("--audio: %w", err)
		}
		in.sources.keep(sound)
		audio, options.OnStart = sound, sound.Start
	}
	return audio, in.sender.AddClip(clip, options)
}
