package opus

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/codec"
)

// Duration returns how long packet lasts by RFC 6716, section 3.1, or 0 if it is not valid.
func Duration(packet []byte) time.Duration {
	if len(packet) == 0 {
		return 0
	}
	var frame time.Duration
	switch config := packet[0] >> 3; {
	case config < 12: // SILK
		frame = [...]time.Duration{10, 20, 40, 60}[config%4] * time.Millisecond
	case config < 16: // hybrid
		frame = 10 * time.Millisecond << (config % 2)
	default: // CELT
		frame = 2500 * time.Microsecond << (config % 4)
	}
	frames := [...]time.Duration{1, 2, 2, 0}[packet[0]%4]
	if frames == 0 && len(packet) > 1 {
		frames = time.Duration(packet[1] & 0x3f)
	}
	if frames*frame > 120*time.Millisecond {
		return 0
	}
	return frames * frame
}

// Silent reports whether a packet is the one with which DTX begins a silence.
func Silent(packet []byte) bool { return len(packet) <= 2 }

func layoutOf(packet []byte) codec.Layout {
	const stereoFlag = 1 << 2
	if len(packet) > 0 && packet[0]&stereoFlag != 0 {
		return codec.Stereo
	}
	return codec.Mono
}
