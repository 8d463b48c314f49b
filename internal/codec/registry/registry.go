// Package registry lists the codecs that vtpeer has, each with its RTP payload format.
package registry

import (
	"strings"

	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/codec/av1"
	"github.com/vtpeer/vtpeer/internal/codec/g711"
	"github.com/vtpeer/vtpeer/internal/codec/h264"
	"github.com/vtpeer/vtpeer/internal/codec/h265"
	"github.com/vtpeer/vtpeer/internal/codec/opus"
	"github.com/vtpeer/vtpeer/internal/codec/vp8"
	"github.com/vtpeer/vtpeer/internal/codec/vp9"
	"github.com/vtpeer/vtpeer/internal/rtp/payload"
)

// all is in order of preference. A new codec is one more line.
var all = List{
	{vp8.Codec, payload.VP8},
	{vp9.Codec, payload.VP9},
	{h264.Codec, payload.H264},
	{av1.Codec, payload.AV1},
	{h265.Codec, payload.H265},
	{opus.Codec, nil},
	{g711.PCMU, nil},
	{g711.PCMA, nil},
}

// Entry is a codec, and how RTP carries it.
type Entry struct {
	*codec.Codec
	// Payload is nil for sound, where a packet holds one frame as it is.
	Payload payload.Format
}

// Kind says whether it is video or audio.
func (e Entry) Kind() webrtc.RTPCodecType {
	if e.Video != nil {
		return webrtc.RTPCodecTypeVideo
	}
	return webrtc.RTPCodecTypeAudio
}

// Capability describes the codec to Pion, with no RTCP feedback.
func (e Entry) Capability() webrtc.RTPCodecCapability {
	return webrtc.RTPCodecCapability{
		MimeType: e.MimeType, ClockRate: e.ClockRate, Channels: e.Channels, SDPFmtpLine: e.Format,
	}
}

// Of returns the codecs of a kind, best first.
func Of(kind webrtc.RTPCodecType) List { return all.Of(kind) }

// ByMimeType finds a codec, whatever the case of the name.
func ByMimeType(mimeType string) (Entry, bool) {
	return find(func(e Entry) bool { return strings.EqualFold(e.MimeType, mimeType) })
}

// ByFourCC finds the codec of an IVF file.
func ByFourCC(fourCC string) (Entry, bool) {
	return find(func(e Entry) bool { return fourCC != "" && e.FourCC == fourCC })
}

func find(matches func(Entry) bool) (Entry, bool) {
	for _, entry := range all {
		if matches(entry) {
			return entry, true
		}
	}
	return Entry{}, false
}
