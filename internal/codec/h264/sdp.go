package h264

import (
	"cmp"
	"encoding/hex"
	"fmt"
	"math"
	"strings"

	"github.com/vtpeer/vtpeer/internal/codec"
)

// The packetization modes. WebRTC has no use for the third, which interleaves frames.
const singleUnit, nonInterleaved = "0", "1"

// The values of profile_idc.
const (
	baselineProfile, mainProfile, extendedProfile, highProfile = 66, 77, 88, 100
	scalableBaselineProfile                                    = 83
)

const (
	// constrainedBaseline begins the profile-level-id that every WebRTC peer has (RFC 7742).
	constrainedBaseline = "42e0"
	// highestLevel, 5.2, is OpenH264's. It is just enough for codec.MaxPixels.
	highestLevel = 52
	// stockLevel, 3.1, is what libwebrtc and Pion write, whatever they can decode.
	stockLevel = 31
)

// level bounds the macroblocks in a second, and in a picture.
type level struct{ idc, rate, area int }

// levels is table A-1 of H.264, less the rows that differ only in bitrate.
var levels = []level{
	{10, 1485, 99},
	{11, 3000, 396},
	{12, 6000, 396},
	{13, 11880, 396},
	{21, 19800, 792},
	{22, 20250, 1620},
	{30, 40500, 1620},
	{31, 108000, 3600},
	{32, 216000, 5120},
	{40, 245760, 8192},
	{42, 522240, 8704},
	{50, 589824, 22080},
	{51, 983040, 36864},
	{highestLevel, 2073600, 36864},
}

func format(profile string, level int, mode string) string {
	return fmt.Sprintf("level-asymmetry-allowed=1;packetization-mode=%s;profile-level-id=%s%02x", mode, profile, level)
}

// terms are what an a=fmtp line says.
type terms struct {
	profile, constraints, level int
	mode                        string
	// asymmetric is set if each direction may have its own level.
	asymmetric bool
}

// termsOf reports false for a line that cannot be met. One with no profile-level-id comes from a peer that
// does not look at it, and so is not held to the RFC's default, level 1.
func termsOf(line codec.Parameters) (t terms, ok bool) {
	id, err := hex.DecodeString(cmp.Or(line["profile-level-id"], fmt.Sprintf("4200%02x", highestLevel)))
	if err != nil || len(id) != 3 {
		return terms{}, false
	}
	t = terms{
		profile: int(id[0]), constraints: int(id[1]), level: int(id[2]),
		mode: cmp.Or(line["packetization-mode"], singleUnit), asymmetric: line["level-asymmetry-allowed"] == "1",
	}
	return t, t.mode == singleUnit || t.mode == nonInterleaved
}

func answer(peer codec.Parameters) (string, bool) {
	t, ok := termsOf(peer)
	if !ok {
		return "", false
	}
	profile := fmt.Sprintf("%02x%02x", t.profile, t.constraints)
	if t.asymmetric {
		return format(profile, highestLevel, t.mode), true
	}
	return strings.TrimPrefix(format(profile, t.level, t.mode), "level-asymmetry-allowed=1;"), true
}

// encoderProfile returns the best that OpenH264 makes of those that the peer decodes, or zero for none.
// Main and High bring CABAC, which saves a tenth of the bytes.
func (t terms) encoderProfile() int {
	const obeysBaseline, intraOnly = 0x80, 0x10
	const high10, high422, high444 = 110, 122, 244
	switch t.profile {
	case baselineProfile, extendedProfile:
		return baselineProfile
	case mainProfile:
		if t.constraints&obeysBaseline != 0 {
			return baselineProfile
		}
		return mainProfile
	case highProfile:
		return highProfile
	case high10, high422, high444:
		if t.constraints&intraOnly == 0 {
			return highProfile
		}
	}
	return 0
}

// fit puts fragments first, since slices that each fit in a packet cost more than CABAC saves.
func fit(peer codec.Parameters) int {
	t, ok := termsOf(peer)
	if !ok || t.encoderProfile() == 0 {
		return 0
	}
	score := 1
	if t.profile <= highProfile && t.encoderProfile() != baselineProfile {
		score++
	}
	if t.mode == nonInterleaved {
		score += 2
	}
	return score
}

// limits lets the largest picture come at the usual frame rate, unless that would make it tiny.
// max-fs and max-mbps can only raise what the level allows.
func limits(peer codec.Parameters) codec.VideoLimits {
	const usualFrameRate = 30
	t, _ := termsOf(peer)
	area, rate := peer.Number("max-fs"), peer.Number("max-mbps")
	if t.level == stockLevel && t.asymmetric && area == 0 && rate == 0 {
		t.level = highestLevel
	}
	least, most := t.allowed(), levels[len(levels)-1]
	area, rate = min(max(area, least.area), most.area), min(max(rate, least.rate), most.rate)
	side := int(math.Sqrt(8 * float64(area)))
	if peer["max-fs"] != "" && peer["max-mbps"] == "" {
		rate = max(rate, area*usualFrameRate) // Firefox raises the one, and means both
	}
	area = min(area, max(rate/usualFrameRate, levels[0].area))
	frameRate := min(rate/area, cmp.Or(peer.Number("max-fr"), math.MaxInt))
	if rate == most.rate {
		frameRate = peer.Number("max-fr") // the level binds only pictures too large to code at such a rate
	}
	return codec.VideoLimits{Macroblocks: area, SideMacroblocks: side, FrameRate: frameRate}
}

// allowed returns the limits of the peer's level.
func (t terms) allowed() level {
	const level1b = 0x10 // with level_idc 11, in the profiles below High
	found := levels[0]
	if t.level == 11 && t.constraints&level1b != 0 && t.profile < highProfile {
		return found
	}
	for _, l := range levels {
		if l.idc <= t.level {
			found = l
		}
	}
	return found
}
