package description

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/pion/sdp/v3"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/codec"
)

// format is a payload type that a section lists, and what this end makes of it.
type format struct {
	sdp.Codec
	// ours has no codec if the format is for repair, or is unknown.
	ours Codec
	// answer is our a=fmtp line for it, unless it is refused: a mode of our codec that cannot be carried.
	answer  string
	refused bool
	// fit is how well our own stream suits it.
	fit int
}

func (f format) isOurs() bool { return f.ours.Codec != nil && !f.refused }

// formatsOf returns those of a section, in its order.
func (c Codecs) formatsOf(media *sdp.MediaDescription) (formats []format) {
	ours := c.Of(webrtc.NewRTPCodecType(media.MediaName.Media))
	for _, listed := range codecsOf(media) {
		f := format{Codec: listed}
		if i := slices.IndexFunc(ours, func(c Codec) bool { return c.isNamed(listed) }); i >= 0 {
			parameters := codec.ParseParameters(listed.Fmtp)
			answer, ok := ours[i].Answer(parameters)
			f.ours, f.answer, f.refused, f.fit = ours[i], answer, !ok, ours[i].Fit(parameters)
		}
		formats = append(formats, f)
	}
	return formats
}

// isNamed matches as Pion does: the rate and the channels may be left out.
func (c Codec) isNamed(listed sdp.Codec) bool {
	channels, _ := strconv.ParseUint(listed.EncodingParameters, 10, 16)
	sameRate := listed.ClockRate == 0 || listed.ClockRate == c.ClockRate
	sameChannels := channels == 0 || uint16(channels) == max(1, c.Channels)
	return strings.EqualFold(c.Name, listed.Name) && sameRate && sameChannels
}

// prefer drops the formats that are refused, and sorts ours by rank. Others, such as RED, keep their places.
// Of one codec's formats, that which suits our own stream comes first, being also the surest to be decoded.
func prefer(formats []format) []format {
	formats = slices.DeleteFunc(slices.Clone(formats), func(f format) bool { return f.refused })
	ours := slices.DeleteFunc(slices.Clone(formats), func(f format) bool { return !f.isOurs() })
	place := func(f format) int {
		return slices.IndexFunc(formats, func(first format) bool { return first.ours == f.ours })
	}
	slices.SortStableFunc(ours, func(a, b format) int {
		return cmp.Or(a.ours.Rank-b.ours.Rank, place(a)-place(b), b.fit-a.fit)
	})
	for i, f := range formats {
		if f.isOurs() {
			formats[i], ours = ours[0], ours[1:]
		}
	}
	return formats
}

// listForPion makes a section list just some formats. So it loses the static payload types that pion/sdp does
// not know, such as comfort noise with no a=rtpmap, for which Pion would refuse the whole description.
func listForPion(media *sdp.MediaDescription, formats []format) {
	media.MediaName.Formats = nil
	for _, f := range formats {
		media.MediaName.Formats = append(media.MediaName.Formats, fmt.Sprint(f.PayloadType))
		// Pion drops a profile or a mode that it was not told of beforehand. Of two parameters with one name it
		// goes by the last, and we by the first. So the line ends with our own, after what the peer's implied.
		if f.isOurs() && f.ours.Video != nil && f.ours.Video.Answer != nil {
			setParameters(media, f.Codec, strings.Trim(f.Fmtp+";"+f.answer+";"+f.ours.Format, ";"))
		}
	}
	if len(formats) == 0 {
		media.MediaName.Formats = []string{"0"} // an m= line needs one
	}
}
