package call

import (
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/pion/ice/v4"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/transport/iceserver"
)

// These bound the wait for a STUN or TURN server. An offer's late candidates can be trickled, and an answer's cannot.
const (
	offerGatherTimeout  = time.Second
	answerGatherTimeout = 3 * time.Second
)

// UseICEServers names the servers to ask when candidates are next gathered.
func (c *Call) UseICEServers(servers []iceserver.Server) error {
	var usable []iceserver.Server
	var configuration webrtc.Configuration
	for _, s := range servers {
		// The emulated link carries only UDP, and the call must not get round it.
		if !slices.Contains(usable, s) && (c.link == nil || !s.OverTCP()) {
			usable = append(usable, s)
			configuration.ICEServers = append(configuration.ICEServers, webrtc.ICEServer{URLs: []string{s.URL}, Username: s.Username, Credential: s.Credential})
		}
	}
	c.mu.Lock()
	c.servers = usable
	c.mu.Unlock()
	return c.connection.SetConfiguration(configuration)
}

// describe sets the local description, and returns it with the candidates that come in time.
func (c *Call) describe(ctx context.Context, draft webrtc.SessionDescription) (string, error) {
	if err := c.connection.SetLocalDescription(draft); err != nil {
		return "", err
	}
	timeout := offerGatherTimeout
	if draft.Type == webrtc.SDPTypeAnswer {
		timeout = answerGatherTimeout
	}
	select {
	case <-webrtc.GatheringCompletePromise(c.connection):
	case <-time.After(timeout):
	case <-c.life.Done():
		return "", ErrEnded
	case <-ctx.Done():
		return "", ctx.Err()
	}
	text := c.localDescription()
	if !strings.Contains(text, "a=candidate:") {
		return "", errors.New("found no network address on which to take media")
	}
	return text, nil
}

func (c *Call) localDescription() string {
	return withPublicAddresses(c.connection.LocalDescription().SDP, c.config.PublicIPs)
}

// onCandidate warns, once gathering ends, of a relay that did not come. Pion tells no one why.
func (c *Call) onCandidate(candidate *webrtc.ICECandidate) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if candidate != nil {
		c.hasRelay = c.hasRelay || candidate.Typ == webrtc.ICECandidateTypeRelay
	} else if slices.ContainsFunc(c.servers, iceserver.Server.IsTURN) && !c.hasRelay && c.life.Err() == nil {
		c.log.Warn("no TURN server gave a relay; check its address, user and password")
	}
}

// withPublicAddresses follows each host candidate with its port on a public address,
// which is what a STUN server would report from behind a one-to-one NAT.
func withPublicAddresses(description string, public []netip.Addr) string {
	if len(public) == 0 {
		return description
	}
	var text strings.Builder
	added := map[netip.AddrPort]bool{}
	for line := range strings.Lines(description) {
		text.WriteString(line)
		value, ok := strings.CutPrefix(strings.TrimSpace(line), "a=candidate:")
		host, err := ice.UnmarshalCandidate(value)
		if !ok || err != nil || host.Type() != ice.CandidateTypeHost {
			continue
		}
		for _, ip := range public {
			if at := netip.AddrPortFrom(ip, uint16(host.Port())); ip.Is4() == host.NetworkType().IsIPv4() && !added[at] {
				added[at] = true
				priority := uint32(ice.CandidateTypeServerReflexive.Preference())<<24 | host.Priority()&(1<<24-1)
				fmt.Fprintf(&text, "a=candidate:%d 1 udp %d %s %d typ srflx raddr %s rport %[4]d\r\n",
					crc32.ChecksumIEEE([]byte(at.String())), priority, ip, at.Port(), host.Address())
			}
		}
	}
	return text.String()
}
