package tmmbr

import (
	"regexp"
	"strconv"

	"github.com/pion/interceptor"
	"github.com/pion/sdp/v3"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/rtp/wire"
)

// RegisterFeedback makes an engine negotiate what this package and package
// recovery use: TMMBR, REMB, send times on packets, and x-undershoot, by which
// two ends agree that the sender drains backlogs. Register the codecs first.
func RegisterFeedback(engine *webrtc.MediaEngine) error {
	for _, feedback := range []interceptor.RTCPFeedback{wire.TMMBR, wire.REMB, wire.Undershoot} {
		engine.RegisterFeedback(webrtc.RTCPFeedback(feedback), webrtc.RTPCodecTypeVideo)
	}
	sendTime := webrtc.RTPHeaderExtensionCapability{URI: sdp.ABSSendTimeURI}
	for _, kind := range []webrtc.RTPCodecType{webrtc.RTPCodecTypeVideo, webrtc.RTPCodecTypeAudio} {
		if err := engine.RegisterHeaderExtension(sendTime, kind); err != nil {
			return err
		}
	}
	return nil
}

var maxPacketRateLine = regexp.MustCompile(`(?mi)^(a=rtcp-fb:\S+)[ \t]+ccm[ \t]+tmmbr[ \t]+smaxpr=(\d+)[ \t]*`)

// CutMaxPacketRate takes the smaxpr parameter out of a remote description, and
// returns its highest value, or zero. Pion does not negotiate "ccm tmmbr" with
// the parameter on it. Give Pion the rest, and both interceptors' SetMaxPacketRate the value.
func CutMaxPacketRate(description string) (rest string, packetsPerSecond int) {
	for _, match := range maxPacketRateLine.FindAllStringSubmatch(description, -1) {
		value, _ := strconv.ParseInt(match[2], 10, 32) // too many digits give the largest value
		packetsPerSecond = max(packetsPerSecond, int(value))
	}
	return maxPacketRateLine.ReplaceAllString(description, "$1 ccm tmmbr"), packetsPerSecond
}
