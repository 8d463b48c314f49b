package description

import (
	"crypto/x509"
	"fmt"
	"hash/crc32"
	"net/netip"
	"slices"
	"strings"

	"github.com/pion/dtls/v3/pkg/crypto/fingerprint"
	"github.com/pion/ice/v4"
	"github.com/pion/sdp/v3"

	"github.com/vtpeer/vtpeer/internal/signaling/sdpfrag"
)

// Restart returns a description with other ICE credentials, and no candidates.
func Restart(text string, credentials sdpfrag.Credentials) (string, error) {
	parsed, err := unmarshal(text)
	if err != nil {
		return "", err
	}
	restart := func(old []sdp.Attribute) (attributes []sdp.Attribute) {
		for _, attribute := range old {
			switch attribute.Key {
			case sdp.AttrKeyCandidate, sdp.AttrKeyEndOfCandidates:
				continue
			case sdpfrag.KeyUfrag:
				attribute.Value = credentials.Ufrag
			case sdpfrag.KeyPassword:
				attribute.Value = credentials.Password
			}
			attributes = append(attributes, attribute)
		}
		return attributes
	}
	parsed.Attributes = restart(parsed.Attributes)
	for _, media := range parsed.MediaDescriptions {
		media.Attributes = restart(media.Attributes)
	}
	return marshal(parsed)
}

// NamesCertificate reports whether a certificate, in DER, has one of the description's fingerprints.
func (s *Session) NamesCertificate(der []byte) bool {
	return slices.ContainsFunc(s.fingerprints, func(line string) bool {
		algorithm, stated, _ := strings.Cut(line, " ")
		hash, err := fingerprint.HashFromString(algorithm)
		if err != nil {
			return false
		}
		actual, err := fingerprint.Fingerprint(&x509.Certificate{Raw: der}, hash)
		return err == nil && strings.EqualFold(actual, stated)
	})
}

// addPublicAddresses follows each host candidate with its port on a public address,
// which is what a STUN server would report from behind a one-to-one NAT.
func addPublicAddresses(media *sdp.MediaDescription, public []netip.Addr) {
	var attributes []sdp.Attribute
	added := map[netip.AddrPort]bool{}
	for _, attribute := range media.Attributes {
		attributes = append(attributes, attribute)
		if !attribute.IsICECandidate() {
			continue
		}
		host, err := ice.UnmarshalCandidate(attribute.Value)
		if err != nil || host.Type() != ice.CandidateTypeHost {
			continue
		}
		for _, ip := range public {
			at := netip.AddrPortFrom(ip, uint16(host.Port()))
			if ip.Is4() == host.NetworkType().IsIPv4() && !added[at] {
				added[at] = true
				attributes = append(attributes, reflexiveCandidate(host, at))
			}
		}
	}
	media.Attributes = attributes
}

func reflexiveCandidate(host ice.Candidate, at netip.AddrPort) sdp.Attribute {
	foundation := crc32.ChecksumIEEE([]byte(at.String()))
	priority := uint32(ice.CandidateTypeServerReflexive.Preference())<<24 | host.Priority()&(1<<24-1)
	return sdp.NewAttribute(sdp.AttrKeyCandidate, fmt.Sprintf("%d 1 udp %d %s %d typ srflx raddr %s rport %[4]d",
		foundation, priority, at.Addr(), at.Port(), host.Address()))
}
