package description

import (
	"slices"

	"github.com/pion/sdp/v3"
	"github.com/pion/webrtc/v4"
)

// The attributes for which pion/sdp has no name.
const (
	keyFeedback    = "rtcp-fb"
	keyFingerprint = "fingerprint"
	keyFormat      = "fmtp"
	keyReports     = "rtcp-xr"
)

func values(attributes []sdp.Attribute, key string) (found []string) {
	for _, attribute := range attributes {
		if attribute.Key == key {
			found = append(found, attribute.Value)
		}
	}
	return found
}

func has(media *sdp.MediaDescription, key string) bool {
	_, found := media.Attribute(key)
	return found
}

func midOf(media *sdp.MediaDescription) string {
	mid, _ := media.Attribute(sdp.AttrKeyMID)
	return mid
}

// remove deletes the attributes of a key whose values match, and reports whether there were any.
func remove(media *sdp.MediaDescription, key string, matches func(value string) bool) bool {
	before := len(media.Attributes)
	media.Attributes = slices.DeleteFunc(media.Attributes, func(attribute sdp.Attribute) bool {
		return attribute.Key == key && matches(attribute.Value)
	})
	return len(media.Attributes) < before
}

func anyValue(string) bool { return true }

// carriesMedia reports whether a section is for audio or video, and was not rejected.
func carriesMedia(media *sdp.MediaDescription) bool {
	isMedia := webrtc.NewRTPCodecType(media.MediaName.Media) != webrtc.RTPCodecTypeUnknown
	return isMedia && (media.MediaName.Port.Value != 0 || has(media, "bundle-only"))
}

type flow struct{ sends, receives bool }

var directions = map[string]flow{
	sdp.AttrKeySendRecv: {sends: true, receives: true},
	sdp.AttrKeySendOnly: {sends: true},
	sdp.AttrKeyRecvOnly: {receives: true},
	sdp.AttrKeyInactive: {},
}

func direction(media *sdp.MediaDescription, session []sdp.Attribute) (sends, receives bool) {
	last := directions[sdp.AttrKeySendRecv]
	for _, attribute := range slices.Concat(session, media.Attributes) {
		if stated, ok := directions[attribute.Key]; ok {
			last = stated
		}
	}
	return last.sends, last.receives
}

func setDirection(media *sdp.MediaDescription, sends, receives bool) {
	for key, stated := range directions {
		remove(media, key, anyValue)
		if stated == (flow{sends, receives}) {
			media.WithPropertyAttribute(key)
		}
	}
}

// readExtension returns nothing for a faulty line, which Pion will refuse.
func readExtension(value string) (uri string, id int) {
	var extension sdp.ExtMap
	if extension.Unmarshal(sdp.NewAttribute(sdp.AttrKeyExtMap, value).String()) != nil {
		return "", 0
	}
	return extension.URI.String(), extension.Value
}

func readExtensions(media *sdp.MediaDescription) map[string]int {
	ids := map[string]int{}
	for _, value := range values(media.Attributes, sdp.AttrKeyExtMap) {
		uri, id := readExtension(value)
		ids[uri] = id
	}
	return ids
}
