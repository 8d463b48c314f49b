package demux

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"

	"github.com/pion/sdp/v3"
)

// maxStreams bounds the queues that simulcast layers can add.
const maxStreams = 100

// Declare notes the streams of a remote description, and returns the text to give to Pion. There, every
// section that sends has an SSRC, and one for RTX if it has that. Text that does not parse is left for Pion to refuse.
func (d *Demux) Declare(description string) string {
	var parsed sdp.SessionDescription
	if parsed.UnmarshalString(description) != nil {
		return description
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	if !d.router.declare(&parsed) {
		return description
	}
	text, err := parsed.Marshal()
	if err != nil {
		return description
	}
	return string(text)
}

func (r *router) declare(description *sdp.SessionDescription) (edited bool) {
	for _, media := range description.MediaDescriptions {
		s := readSection(media, description.Attributes)
		if !s.sends {
			continue
		}
		r.ids.read(slices.Concat(description.Attributes, media.Attributes))
		if !slices.ContainsFunc(r.streams, func(known *stream) bool { return known.mid == s.mid }) {
			r.addSection(s)
		}
		lines := len(media.Attributes)
		for _, known := range r.streams {
			if known.mid == s.mid && known.rid == "" {
				s.name(media, known)
			}
		}
		edited = edited || len(media.Attributes) > lines
	}
	return edited
}

func (r *router) addSection(s section) {
	for repair, original := range s.originals {
		r.originals[repair] = original
	}
	for _, rid := range s.rids {
		if len(r.streams) < maxStreams {
			r.addPair(s, rid, 0)
		}
	}
	if len(s.rids) == 0 {
		r.addPair(s, "", s.ssrc)
	}
}

// addPair adds a stream, and that of its retransmissions.
func (r *router) addPair(s section, rid string, ssrc uint32) {
	add := func(ssrc uint32, payloadTypes []uint8, original *stream) *stream {
		added := &stream{
			ssrc: ssrc, declared: ssrc != 0, original: original,
			kind: s.kind, mid: s.mid, rid: rid, payloadTypes: payloadTypes,
		}
		for rid == "" && !added.declared && r.named[added.ssrc] != nil {
			added.ssrc = rand.Uint32()
		}
		r.add(added)
		return added
	}
	original := add(ssrc, s.mediaTypes, nil)
	if repair := s.repairs[ssrc]; repair != 0 || len(s.repairTypes) > 0 {
		add(repair, s.repairTypes, original)
	}
}

func (ids *extensionIDs) read(attributes []sdp.Attribute) {
	for _, attribute := range attributes {
		var extension sdp.ExtMap
		if attribute.Key != sdp.AttrKeyExtMap || extension.Unmarshal(attribute.String()) != nil {
			continue
		}
		switch id := uint8(extension.Value); extension.URI.String() {
		case sdp.SDESMidURI:
			ids.mid = id
		case sdp.SDESRTPStreamIDURI:
			ids.rid = id
		case sdp.SDESRepairRTPStreamIDURI:
			ids.repairedRID = id
		}
	}
}

// section is what an m= section says of the RTP that its writer sends.
type section struct {
	kind, mid               string
	sends                   bool
	mediaTypes, repairTypes []uint8
	// rids are its simulcast layers, if it has any.
	rids []string
	// ssrc is the first that is not for repair, which is the one that Pion plays. Zero is none.
	ssrc uint32
	// repairs gives the RTX SSRC of a media SSRC, and originals the reverse.
	repairs, originals map[uint32]uint32
}

func readSection(media *sdp.MediaDescription, session []sdp.Attribute) section {
	s := section{kind: media.MediaName.Media, sends: true}
	s.mid, _ = media.Attribute(sdp.AttrKeyMID)
	_, hasMSID := media.Attribute(sdp.AttrKeyMsid)
	for _, attribute := range slices.Concat(session, media.Attributes) {
		switch attribute.Key {
		case sdp.AttrKeySendRecv, sdp.AttrKeySendOnly:
			s.sends = true
		case sdp.AttrKeyRecvOnly, sdp.AttrKeyInactive:
			s.sends = false
		case "rid":
			// Without an msid Pion makes no tracks of layers, so the first to come is played.
			if rid, rest, _ := strings.Cut(attribute.Value, " "); hasMSID && !strings.HasPrefix(rest, "recv") {
				s.rids = append(s.rids, rid)
			}
		}
	}
	_, bundled := media.Attribute("bundle-only")
	rejected := media.MediaName.Port.Value == 0 && !bundled
	s.sends = s.sends && !rejected && s.mid != "" && (s.kind == "audio" || s.kind == "video")
	s.readPayloadTypes(media)
	s.readSSRCs(media)
	return s
}

func (s *section) readPayloadTypes(media *sdp.MediaDescription) {
	codecs := map[string]string{}
	for _, attribute := range media.Attributes {
		if attribute.Key == "rtpmap" {
			format, codec, _ := strings.Cut(attribute.Value, " ")
			codecs[format] = strings.ToLower(codec)
		}
	}
	for _, format := range media.MediaName.Formats {
		payloadType, err := strconv.ParseUint(format, 10, 7)
		switch {
		case err != nil, strings.HasPrefix(codecs[format], "flexfec"):
		case strings.HasPrefix(codecs[format], "rtx/"):
			s.repairTypes = append(s.repairTypes, uint8(payloadType))
		default:
			s.mediaTypes = append(s.mediaTypes, uint8(payloadType))
		}
	}
}

func (s *section) readSSRCs(media *sdp.MediaDescription) {
	s.repairs, s.originals = map[uint32]uint32{}, map[uint32]uint32{}
	var listed []uint32
	forRepair := map[uint32]bool{}
	for _, attribute := range media.Attributes {
		switch fields := strings.Split(attribute.Value, " "); {
		case attribute.Key == sdp.AttrKeySSRC:
			listed = append(listed, parseSSRC(fields[0]))
		case attribute.Key != sdp.AttrKeySSRCGroup || len(fields) != 3:
		case fields[0] == sdp.SemanticTokenFlowIdentification:
			original, repair := parseSSRC(fields[1]), parseSSRC(fields[2])
			s.repairs[original], s.originals[repair], forRepair[repair] = repair, original, true
		case fields[0] == sdp.SemanticTokenForwardErrorCorrectionFramework:
			forRepair[parseSSRC(fields[2])] = true
		}
	}
	if first := slices.IndexFunc(listed, func(ssrc uint32) bool { return ssrc != 0 && !forRepair[ssrc] }); first >= 0 {
		s.ssrc = listed[first]
	}
}

// parseSSRC returns zero for what is not one.
func parseSSRC(text string) uint32 {
	ssrc, err := strconv.ParseUint(text, 10, 32)
	if err != nil {
		return 0
	}
	return uint32(ssrc)
}

// name adds a stream's SSRC to its section, unless that has one for it.
func (s section) name(media *sdp.MediaDescription, known *stream) {
	switch {
	case known.original == nil && s.ssrc == 0:
	case known.original != nil && s.repairs[known.original.ssrc] == 0:
		group := fmt.Sprint(sdp.SemanticTokenFlowIdentification, " ", known.original.ssrc, " ", known.ssrc)
		media.WithValueAttribute(sdp.AttrKeySSRCGroup, group)
	default:
		return
	}
	media.WithValueAttribute(sdp.AttrKeySSRC, fmt.Sprint(known.ssrc, " cname:undeclared"))
}
