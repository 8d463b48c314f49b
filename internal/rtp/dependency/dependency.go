// Package dependency is the dependency descriptor, an RTP header extension that names the frames which a frame
// needs. It is defined in appendix A of AV1's RTP payload format, and serves any video codec.
package dependency

// URI names the extension in SDP.
const URI = "https://aomediacodec.github.io/av1-rtp-spec/#dependency-descriptor-rtp-header-extension"

// Reach is how many frames back a reference can be.
const Reach = 1 << 12

const (
	// Every descriptor begins with two flags, a template's ID and the frame's number.
	mandatorySize              = 3
	startOfFrame, endOfFrame   = 0x80, 0x40
	templateBits, maxTemplates = 6, 1 << 6

	// A longer one goes on with flags that say what else it has.
	flagBits = 5
)

// Those flags.
const (
	hasCustomChains = 1 << iota
	hasCustomDiffs
	hasCustomIndications
	hasActiveTargets
	hasStructure
)

// In a structure, each template says which layer the next is in.
const (
	sameLayer = iota
	nextTemporalLayer
	nextSpatialLayer
	noMoreTemplates
)
