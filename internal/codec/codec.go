package codec

import (
	"strconv"
	"strings"
)

// Codec describes one codec. There is one of each, so pointers can be compared.
type Codec struct {
	// Name is as SDP spells it, and MimeType is the same after "video/" or "audio/".
	Name, MimeType string
	ClockRate      uint32
	// Channels is the count in a=rtpmap, or zero where that has none.
	Channels uint16
	// PayloadType is the one that we offer, and Format our own a=fmtp line.
	PayloadType uint8
	Format      string
	// Variants are offered after those, for the profiles and modes that need a payload type of their own.
	Variants []Variant
	// MatroskaID names the codec in WebM. FourCC does in IVF, if that can hold it.
	MatroskaID, FourCC string
	// Available says whether this build can encode and decode it. All else works in any build.
	Available bool
	// Needs says what a build must have for that, such as "libaom and the build tag aom".
	Needs string
	// One of these is set.
	Video *Video
	Audio *Audio
}

// Variant is one way in which a codec is listed in SDP. A video's RTX has the next payload type.
type Variant struct {
	PayloadType uint8
	Format      string
}

// Offered returns all the ways in which we list the codec, best first.
func (c *Codec) Offered() []Variant {
	return append([]Variant{{c.PayloadType, c.Format}}, c.Variants...)
}

// Answer returns our a=fmtp line for a peer's, or false if such a stream cannot be carried.
func (c *Codec) Answer(peer Parameters) (format string, ok bool) {
	if c.Video == nil || c.Video.Answer == nil {
		return c.Format, true
	}
	return c.Video.Answer(peer)
}

// Fit says how well what we send suits a peer's a=fmtp line. Higher is better, and zero is not at all.
func (c *Codec) Fit(peer Parameters) int {
	if c.Video == nil || c.Video.Fit == nil {
		return 1
	}
	return c.Video.Fit(peer)
}

// Parameters are those of an a=fmtp line, by their names in lower case.
type Parameters map[string]string

// ParseParameters reads an a=fmtp line. Of two with one name, the first counts.
func ParseParameters(line string) Parameters {
	parameters := Parameters{}
	for parameter := range strings.SplitSeq(line, ";") {
		name, value, _ := strings.Cut(parameter, "=")
		name = strings.ToLower(strings.TrimSpace(name))
		if _, known := parameters[name]; !known && name != "" {
			parameters[name] = strings.TrimSpace(value)
		}
	}
	return parameters
}

// Number returns a parameter that is a positive number, or else zero. A fraction is dropped.
func (p Parameters) Number(name string) int {
	const largest = 1 << 30
	value, err := strconv.ParseFloat(p[name], 64)
	if err != nil || !(value > 0) {
		return 0
	}
	return int(min(value, largest))
}
