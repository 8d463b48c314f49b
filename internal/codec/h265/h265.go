// Package h265 describes H.265, which vtpeer carries, times and records, but can neither encode nor decode.
// Its frames are byte streams (Annex B), and each key frame has its parameter sets.
package h265

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/vtpeer/vtpeer/internal/codec"
)

// Codec describes H.265, as RFC 7798 carries it.
var Codec = &codec.Codec{
	Name:        "H265",
	MimeType:    "video/H265",
	ClockRate:   90000,
	PayloadType: 124,
	Format:      format(mainProfile, 0, highestLevel),
	Variants:    []codec.Variant{{PayloadType: 126, Format: format(main10Profile, 0, highestLevel)}},
	MatroskaID:  "V_MPEGH/ISO/HEVC",
	Video: &codec.Video{
		KeyFrameSize: KeyFrameSize,
		AppendFiller: AppendFiller,
		NumberFiller: NumberFiller,
		Limits:       func(codec.Parameters) codec.VideoLimits { return codec.VideoLimits{} }, // filler is within any
		Answer:       answer,
		Fit:          fit,
		Storage:      storage,
	},
}

const (
	mainProfile, main10Profile = 1, 2
	// A level's ID is 30 times its number. 3.1 is the default, and with no decoder even 6.2 is no burden.
	defaultLevel, highestLevel = 93, 186
)

func format(profile, tier, level int) string {
	return fmt.Sprintf("level-id=%d;profile-id=%d;tier-flag=%d;tx-mode=SRST", level, profile, tier)
}

func profileOf(line codec.Parameters) int { return cmp.Or(line.Number("profile-id"), mainProfile) }

// answer takes any profile, but only one RTP stream whose units are in decoding order, as WebRTC has it.
func answer(peer codec.Parameters) (string, bool) {
	if !strings.EqualFold(cmp.Or(peer["tx-mode"], "SRST"), "SRST") || peer.Number("sprop-max-don-diff") > 0 {
		return "", false
	}
	return format(profileOf(peer), peer.Number("tier-flag"), cmp.Or(peer.Number("level-id"), defaultLevel)), true
}

// fit is that of filler, which is in the Main profile. A decoder of Main 10 takes that too.
func fit(peer codec.Parameters) int {
	return map[int]int{mainProfile: 2, main10Profile: 1}[profileOf(peer)]
}
