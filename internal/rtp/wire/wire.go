// Package wire translates between Pion's view of a connection and control's.
package wire

import (
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pion/interceptor"
	"github.com/pion/rtp"

	"github.com/vtpeer/vtpeer/internal/cc"
	"github.com/vtpeer/vtpeer/internal/rtp/rtptime"
	"github.com/vtpeer/vtpeer/internal/rtp/wrap"
)

// The feedback types that matter to rate control, as SDP names them.
var (
	TMMBR = interceptor.RTCPFeedback{Type: "ccm", Parameter: "tmmbr"}
	REMB  = interceptor.RTCPFeedback{Type: "goog-remb"}
	// Undershoot is vtpeer's own. Where it is agreed, the sender drains backlogs.
	Undershoot = interceptor.RTCPFeedback{Type: "x-undershoot"}
	CCFB       = interceptor.RTCPFeedback{Type: "ack", Parameter: "ccfb"}
)

// The header extensions that a receiver obeys.
const (
	PlayoutDelayURI = "http://www.webrtc.org/experiments/rtp-hdrext/playout-delay"
	OrientationURI  = "urn:3gpp:video-orientation"
)

// Stream returns what was negotiated for a stream.
func Stream(info *interceptor.StreamInfo) cc.Stream {
	agreed := func(feedback interceptor.RTCPFeedback) bool { return slices.Contains(info.RTCPFeedback, feedback) }
	return cc.Stream{
		SSRC:        info.SSRC,
		Kind:        Kind(info),
		ClockRate:   info.ClockRate,
		TMMBR:       agreed(TMMBR),
		REMB:        agreed(REMB),
		Undershoots: agreed(Undershoot),
		Feedback:    agreed(CCFB),
	}
}

// Kind returns what a stream carries. Chromium probes with padding on SSRC 0.
func Kind(info *interceptor.StreamInfo) cc.Kind {
	switch mime := strings.ToLower(info.MimeType); {
	case info.SSRC == 0 || strings.HasSuffix(mime, "/rtx") || strings.Contains(mime, "fec"):
		return cc.Repair
	case strings.HasPrefix(mime, "audio/"):
		return cc.Audio
	default:
		return cc.Video
	}
}

// ExtensionID returns the ID of a header extension, or zero if it was not negotiated.
func ExtensionID(info *interceptor.StreamInfo, uri string) uint8 {
	for _, extension := range info.RTPHeaderExtensions {
		if extension.URI == uri {
			return uint8(extension.ID)
		}
	}
	return 0
}

// SetExtension is Header.SetExtension for any ID. Those over 14 need the two-byte form.
func SetExtension(header *rtp.Header, id uint8, value []byte) error {
	if id > 14 {
		header.Extension, header.ExtensionProfile = true, rtp.ExtensionProfileTwoByte
	}
	return header.SetExtension(id, value)
}

// FormatParameter returns a number from an a=fmtp line.
func FormatParameter(line, name string) (value int, ok bool) {
	for parameter := range strings.SplitSeq(line, ";") {
		if key, text, _ := strings.Cut(strings.TrimSpace(parameter), "="); strings.EqualFold(key, name) {
			value, err := strconv.Atoi(text)
			return value, err == nil
		}
	}
	return 0, false
}

// sendTimeRate is the clock rate of abs-send-time, which has 24 bits.
const sendTimeRate = 1 << 18

// SendTime returns the abs-send-time extension for a time.
func SendTime(now time.Duration) [3]byte {
	ticks := rtptime.Ticks(now, sendTimeRate)
	return [3]byte{byte(ticks >> 16), byte(ticks >> 8), byte(ticks)}
}

// SendClock reads abs-send-time, which wraps every 64 s. The zero value is ready for use.
type SendClock struct {
	// offset is the sender's clock less ours. It tells the wraps apart after any silence.
	offset wrap.Counter[uint32]
}

// Read returns the send time of a packet that arrives now.
func (c *SendClock) Read(now time.Duration, extension []byte) (time.Duration, bool) {
	if len(extension) != 3 {
		return 0, false
	}
	ticks := uint32(extension[0])<<16 | uint32(extension[1])<<8 | uint32(extension[2])
	offset := c.offset.Extend((ticks-rtptime.Ticks(now, sendTimeRate))<<8) >> 8
	return now + rtptime.MediaTime(offset, sendTimeRate), true
}
