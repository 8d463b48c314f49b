package sender

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/codec/registry"
	"github.com/vtpeer/vtpeer/internal/codec/vp8"
)

// choice is the codecs that a track can be sent in.
type choice struct {
	list registry.List
	// ranked is set if their order counts for more than the peer's.
	ranked bool
}

// only leaves no choice.
func only(c *codec.Codec) choice {
	entry, _ := registry.ByMimeType(c.MimeType)
	return choice{list: registry.List{entry}}
}

// anyEncodable returns the codecs of a kind that this build has. If it has none, the track fails when it is run.
func anyEncodable(kind webrtc.RTPCodecType) choice {
	all := registry.Of(kind)
	if len(all.Available()) == 0 {
		return choice{list: all}
	}
	return choice{list: all.Available()}
}

// codecs returns the choice for a video, which is wider if it needs no encoder.
func (o VideoOptions) codecs(encodes bool) (choice, error) {
	if o.Codec == "" {
		c := choice{list: registry.Of(webrtc.RTPCodecTypeVideo)}
		if encodes {
			c = anyEncodable(webrtc.RTPCodecTypeVideo)
		}
		c.ranked = o.Lattice.Shape != "" // which puts VP8 first
		return c, nil
	}
	list, err := registry.ParseList(o.Codec)
	if err != nil {
		return choice{}, err
	}
	switch sounds := list.Of(webrtc.RTPCodecTypeAudio); {
	case len(sounds) > 0:
		return choice{}, fmt.Errorf("%s is not a video codec", sounds[0].Name)
	case o.Lattice.Shape != "" && list[0].Codec != vp8.Codec:
		return choice{}, fmt.Errorf("lattices work only with VP8, and not with %s", list[0].Name)
	case !encodes:
		return choice{list, true}, nil
	case len(list.Available()) == 0:
		return choice{}, fmt.Errorf("this build has no encoder for %s", o.Codec)
	}
	return choice{list.Available(), true}, nil
}

// best returns the format to send in, of some that are in the peer's order. There must be one.
// The codec is chosen first, and then that of its formats which suits our stream best.
func (c choice) best(formats []binding) binding {
	chosen := formats[0].codec
	if c.ranked {
		chosen = slices.MinFunc(formats, func(a, b binding) int {
			return cmp.Compare(slices.Index(c.list, a.codec), slices.Index(c.list, b.codec))
		}).codec
	}
	formats = slices.DeleteFunc(slices.Clone(formats), func(b binding) bool { return b.codec != chosen })
	return slices.MaxFunc(formats, func(a, b binding) int { return cmp.Compare(a.fit, b.fit) })
}
