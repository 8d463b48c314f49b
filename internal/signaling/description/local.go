package description

import (
	"fmt"
	"net/netip"
	"strings"

	"github.com/pion/sdp/v3"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/codec"
)

// Local is what this end says of itself, beyond what Pion can be made to write.
type Local struct {
	// Offer is what is being answered, or nil.
	Offer  *Session
	Codecs Codecs
	// MaxVideoBitrate is the most video payload that is wanted, in bit/s, or zero.
	MaxVideoBitrate int
	Sound           codec.AudioWish
	// SendOnly asks for no media.
	SendOnly bool
	// TransportCCWhereSending keeps transport-cc out of the sections in which this end only receives.
	TransportCCWhereSending bool
	// PublicIPs are announced beside the host candidates.
	PublicIPs []netip.Addr
}

// Complete returns Pion's draft as the peer should see it.
func (l Local) Complete(draft string) (string, error) {
	parsed, err := unmarshal(draft)
	if err != nil {
		return "", err
	}
	// What we offer is what we would answer to a peer that can do everything.
	offered := Section{reducedSize: true, referenceTime: "all"}
	for _, media := range parsed.MediaDescriptions {
		addPublicAddresses(media, l.PublicIPs)
		if !carriesMedia(media) {
			continue
		}
		if l.Offer != nil {
			offered = l.Offer.Section(midOf(media))
		}
		l.stateReception(media)
		l.stateFeedback(media, offered)
		stateRTCP(media, offered)
	}
	return marshal(parsed)
}

// stateReception says what we take. In an answer, Pion repeats the offer's a=fmtp lines.
func (l Local) stateReception(media *sdp.MediaDescription) {
	kind := webrtc.NewRTPCodecType(media.MediaName.Media)
	for _, f := range l.Codecs.formatsOf(media) {
		switch {
		case !f.isOurs():
		case f.ours.Audio != nil && f.ours.Audio.Ask != nil:
			asked := f.ours.Audio.Ask(l.Sound, l.offered(media, f.PayloadType))
			setParameters(media, f.Codec, strings.Trim(f.answer+";"+asked, ";"))
		case l.Offer != nil:
			setParameters(media, f.Codec, f.answer)
		}
	}
	sends, receives := direction(media, nil)
	switch {
	case l.SendOnly:
		setDirection(media, sends, false)
	case receives && kind == webrtc.RTPCodecTypeVideo && l.MaxVideoBitrate > 0:
		// Any one video may take all of the rate. TMMBR or REMB shares it among several.
		media.Bandwidth = bandwidthLines(l.MaxVideoBitrate)
	}
}

// offered returns the parameters that the offer gave a payload type in a section, if there is an offer.
func (l Local) offered(media *sdp.MediaDescription, payloadType uint8) codec.Parameters {
	if l.Offer == nil {
		return nil
	}
	for _, listed := range l.Offer.Section(midOf(media)).Codecs {
		if listed.PayloadType == payloadType {
			return codec.ParseParameters(listed.Fmtp)
		}
	}
	return nil
}

func (l Local) stateFeedback(media *sdp.MediaDescription, offered Section) {
	// RFC 8888, section 6, allows only the wildcard.
	if remove(media, keyFeedback, names(CCFB)) {
		media.WithValueAttribute(keyFeedback, "* "+string(CCFB))
	}
	if l.Offer == nil {
		return
	}
	// Pion negotiates by kind of media, and not by section.
	sends, receives := direction(media, nil)
	declined := l.TransportCCWhereSending && receives && !sends
	if declined || !offered.hasFeedback(TransportCC) {
		remove(media, keyFeedback, names(TransportCC))
	}
	if declined {
		remove(media, sdp.AttrKeyExtMap, func(value string) bool {
			uri, _ := readExtension(value)
			return uri == sdp.TransportCCURI
		})
	}
	for i, attribute := range media.Attributes {
		if l.Offer.MaxPacketRate > 0 && attribute.Key == keyFeedback && names(TMMBR)(attribute.Value) {
			media.Attributes[i].Value += fmt.Sprint(" smaxpr=", l.Offer.MaxPacketRate)
		}
	}
}

func stateRTCP(media *sdp.MediaDescription, offered Section) {
	if !offered.reducedSize { // Pion claims it always
		remove(media, sdp.AttrKeyRTCPRsize, anyValue)
	}
	if offered.referenceTime != "" {
		media.WithValueAttribute(keyReports, "rcvr-rtt="+offered.referenceTime)
	}
}
