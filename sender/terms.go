package sender

import (
	"slices"
	"strconv"
	"strings"
	"sync/atomic"

	"github.com/pion/sdp/v3"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/signaling/description"
)

// terms are all that was negotiated for a track. While it is not bound, they have only a codec.
type terms struct {
	binding
	mid string
	// peer is what the peer's description says of the codec.
	peer codec.Parameters
	// limited is set if its section has a bandwidth line.
	limited bool
	// rids are the simulcast layers that the peer takes. rid is the track's own, if it is one of them.
	rids []string
	rid  string
}

func (t *terms) isBound() bool { return t.out != nil }

func (t *terms) has(extensionURI string) bool { return t.extensions[extensionURI] != 0 }

// negotiation follows a track's terms, which a new description may change at any time.
type negotiation struct {
	connection *webrtc.PeerConnection
	sender     *webrtc.RTPSender
	local      *localTrack

	// latest was made from bound and remote.
	latest *terms
	bound  *[]binding
	remote *webrtc.SessionDescription
	// inUse is the binding of the latest terms that had one. It is for any goroutine.
	inUse atomic.Pointer[binding]
}

// terms returns the same pointer until something changes. It is only for the goroutine that sends.
func (n *negotiation) terms() *terms {
	bound, remote := n.local.bound.Load(), n.connection.CurrentRemoteDescription()
	if n.latest != nil && bound == n.bound && remote == n.remote {
		return n.latest
	}
	n.bound, n.remote = bound, remote
	switch {
	case bound != nil:
		mid := n.mid()
		section := sectionOf(remote, mid)
		b := n.local.codecs.best(listedIn(section, *bound))
		n.latest = &terms{
			binding: b, mid: mid, peer: parametersIn(section.Attributes, b.payloadType),
			limited: len(section.Bandwidth) > 0,
		}
		if n.latest.has(sdp.SDESRTPStreamIDURI) {
			n.latest.rids = description.ReceivedRIDs(&section)
		}
		if slices.Contains(n.latest.rids, n.local.rid) {
			n.latest.rid = n.local.rid
		}
		n.inUse.Store(&b)
	case n.latest != nil:
		n.latest = &terms{binding: binding{codec: n.latest.codec}}
	default:
		n.latest = &terms{binding: binding{codec: n.local.codecs.list[0]}}
	}
	return n.latest
}

func (n *negotiation) mid() string {
	for _, transceiver := range n.connection.GetTransceivers() {
		if transceiver.Sender() == n.sender {
			return transceiver.Mid()
		}
	}
	return ""
}

// sectionOf finds a track's own section. Pion would give it the parameters of the first of its kind.
func sectionOf(remote *webrtc.SessionDescription, mid string) sdp.MediaDescription {
	var parsed sdp.SessionDescription
	if remote == nil || parsed.UnmarshalString(remote.SDP) != nil {
		return sdp.MediaDescription{}
	}
	for _, section := range parsed.MediaDescriptions {
		if id, _ := section.Attribute(sdp.AttrKeyMID); id == mid {
			return *section
		}
	}
	return sdp.MediaDescription{}
}

// listedIn returns the formats that a section lists, in its order, or all of them if it lists none.
func listedIn(section sdp.MediaDescription, formats []binding) (listed []binding) {
	for _, payloadType := range section.MediaName.Formats {
		i := slices.IndexFunc(formats, func(b binding) bool {
			hasOuter := slices.Contains(section.MediaName.Formats, strconv.Itoa(int(b.outerType())))
			return strconv.Itoa(int(b.payloadType)) == payloadType && hasOuter
		})
		if i >= 0 {
			listed = append(listed, formats[i])
		}
	}
	if len(listed) == 0 {
		return formats
	}
	return listed
}

// parametersIn returns a payload type's a=fmtp line, with a=maxptime as one of its parameters.
func parametersIn(section []sdp.Attribute, payloadType uint8) codec.Parameters {
	const maxPacketTime = "maxptime"
	var line, longest string
	for _, attribute := range section {
		format, rest, _ := strings.Cut(attribute.Value, " ")
		if attribute.Key == "fmtp" && format == strconv.Itoa(int(payloadType)) {
			line += rest + ";"
		}
		if attribute.Key == maxPacketTime {
			longest = maxPacketTime + "=" + attribute.Value
		}
	}
	parameters, own := codec.ParseParameters(line), codec.ParseParameters(longest)
	inLine, inSection := parameters.Number(maxPacketTime), own.Number(maxPacketTime)
	if inSection > 0 && (inLine == 0 || inSection < inLine) {
		parameters[maxPacketTime] = own[maxPacketTime]
	}
	return parameters
}
