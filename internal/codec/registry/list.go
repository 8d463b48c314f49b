package registry

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pion/webrtc/v4"
)

// List is some codecs, in order of preference.
type List []Entry

// All returns every codec, with those for video first.
func All() List { return slices.Concat(Of(webrtc.RTPCodecTypeVideo), Of(webrtc.RTPCodecTypeAudio)) }

// ParseList reads names with commas between, such as "av1,H.264". A MIME type serves as a name too.
func ParseList(text string) (list List, err error) {
	for name := range strings.SplitSeq(text, ",") {
		plain := strings.ReplaceAll(strings.TrimSpace(name), ".", "")
		entry, known := find(func(e Entry) bool {
			return strings.EqualFold(e.Name, plain) || strings.EqualFold(e.MimeType, plain)
		})
		if !known {
			return nil, fmt.Errorf("there is no codec %q; there are %s", name, strings.Join(All().Names(), ", "))
		}
		if slices.Contains(list, entry) {
			return nil, fmt.Errorf("%s is named twice", entry.Name)
		}
		list = append(list, entry)
	}
	return list, nil
}

// Names returns those that ParseList reads, in lower case.
func (l List) Names() (names []string) {
	for _, entry := range l {
		names = append(names, strings.ToLower(entry.Name))
	}
	return names
}

// Of returns those of a kind.
func (l List) Of(kind webrtc.RTPCodecType) List {
	return slices.DeleteFunc(slices.Clone(l), func(e Entry) bool { return e.Kind() != kind })
}

// Available returns those that this build can encode and decode.
func (l List) Available() List {
	return slices.DeleteFunc(slices.Clone(l), func(e Entry) bool { return !e.Available })
}
