package codec

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
)

// Audio is what an audio codec can do.
type Audio struct {
	// Duration returns how long a packet lasts, or zero if it is not valid. It takes any bytes.
	Duration func(packet []byte) time.Duration
	// Silent reports whether a packet begins a silence, in which no more need be sent.
	Silent func(packet []byte) bool
	// Layout returns that in which a valid packet was coded.
	Layout func(packet []byte) Layout
	// Silence is a packet with PacketDuration of it, for the gaps in a recording.
	Silence []byte
	// Durations are those of the packets that the encoder can make, shortest first.
	Durations []time.Duration
	// FixedRate is the payload rate of a codec that has only one, or else zero.
	FixedRate bitrate.Rate
	// MatroskaPrivate is the track's CodecPrivate, and PreRoll how long a decoder takes to settle after a seek.
	MatroskaPrivate []byte
	PreRoll         time.Duration
	// SampleEntry names the codec in MP4. If it needs a ConfigurationBox there, that holds Configuration.
	SampleEntry, ConfigurationBox string
	Configuration                 []byte
	// Ask returns the a=fmtp parameters that state a wish, given the offer's if this is an answer. It may be nil.
	Ask func(wish AudioWish, offer Parameters) string
	// Limits reads the peer's a=fmtp line.
	Limits func(peer Parameters) AudioLimits
	// NewEncoder takes Stereo only where Limits allows that.
	NewEncoder func(AudioContent) AudioEncoder
	// NewDecoder returns one that gives a layout, whatever that of the packets.
	NewDecoder func(Layout) AudioDecoder
}

// AudioWish is what an end would like to receive, and may send. The zero value leaves that to the codec.
type AudioWish struct {
	Layout Layout
	Rate   bitrate.Rate
}

// AudioContent is what an encoder is given. The zero value is mono speech.
type AudioContent struct {
	Layout Layout
	// Music is kept as it is, where speech is made easier to understand.
	Music bool
}

// AudioEncoder codes one stream of sound.
type AudioEncoder interface {
	// Encode takes one of the codec's Durations of sound. The packet is valid until the next call.
	Encode(samples []int16, request AudioRequest) ([]byte, error)
	Close()
}

// AudioRequest says how to code one packet. A codec ignores what it has no use for.
type AudioRequest struct {
	Rate bitrate.Rate
	// Loss is the share of packets that the path loses, by which in-band FEC is sized.
	Loss float64
	// DTX lets silence be coded as packets that need not be sent.
	DTX bool
	// Most bounds the packet's bytes, unless it is zero.
	Most int
}

// AudioDecoder decodes one stream. Its samples are valid until the next call.
type AudioDecoder interface {
	Decode(packet []byte) ([]int16, error)
	// Conceal makes up sound in place of lost or silent packets. next, the packet
	// after them, may be nil, and gives better sound if it holds in-band FEC.
	Conceal(length time.Duration, next []byte) ([]int16, error)
	Close()
}

// AudioLimits are what a peer asks of the sound that it is sent. A zero is no limit.
type AudioLimits struct {
	Rate bitrate.Rate
	// Packet is the most sound in one.
	Packet time.Duration
	// DTX is set if silence need not be sent.
	DTX bool
	// Layout has the most channels that it wants.
	Layout Layout
}
