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
	"github.com/vtpeer/vtpeer/internal/rtp/wire"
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

// prefer drops the formats that are refused, and sorts ours by rank, each with its RTX. Others, such as RED, keep
// their places. Of one codec's formats, that which suits our own stream comes first, being the surest to be decoded.
func prefer(formats []format) []format {
	formats = slices.DeleteFunc(slices.Clone(formats), func(f format) bool { return f.refused })
	media, places := map[uint8]format{}, map[Codec]int{}
	for i, f := range slices.Backward(formats) {
		media[f.PayloadType], places[f.ours] = f, i
	}
	for _, f := range formats {
		if original, isRTX := wire.FormatParameter(f.Fmtp, "apt"); isRTX && f.ours.Codec == nil {
			media[f.PayloadType] = media[uint8(original)]
		}
	}
	stays := func(f format) bool { return !media[f.PayloadType].isOurs() }
	sorted := slices.DeleteFunc(slices.Clone(formats), stays)
	slices.SortStableFunc(sorted, func(a, b format) int {
		a, b = media[a.PayloadType], media[b.PayloadType]
		return cmp.Or(a.ours.Rank-b.ours.Rank, places[a.ours]-places[b.ours], b.fit-a.fit)
	})
	for i, f := range formats {
		if !stays(f) {
			formats[i], sorted = sorted[0], sorted[1:]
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
		if f.isOurs() && f.ours.Video != nil && f.ours.Video.Answer != nil {
			setParameters(media, f.Codec, f.matchingOurs())
		}
	}
	if len(formats) == 0 {
		media.MediaName.Formats = []string{"0"} // an m= line needs one
	}
}

// matchingOurs returns an a=fmtp line that Pion keeps, for it drops any profile or mode that it was not told of
// beforehand. Of two parameters with one name it goes by the last, and we by the first. So the peer's line is
// followed by our answer, which spells out its defaults, and then by those parameters as we told them to Pion.
func (f format) matchingOurs() string {
	answered := codec.ParseParameters(f.answer)
	told := slices.DeleteFunc(strings.Split(f.ours.Format, ";"), func(parameter string) bool {
		name, _, _ := strings.Cut(parameter, "=")
		return answered[name] == ""
	})
	return strings.Trim(strings.Join(append([]string{f.Fmtp, f.answer}, told...), ";"), ";")
}
