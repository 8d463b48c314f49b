package call

import (
	"net"

	"github.com/vtpeer/vtpeer/internal/signaling/sdpfrag"
)

// maxAddresses leaves room, beyond the candidates that were signalled, for those learnt from checks.
const maxAddresses = 2 * sdpfrag.MaxCandidates

// acceptsPeer is asked of each new remote candidate.
func (c *Call) acceptsPeer(ip net.IP) bool {
	if c.config.AcceptsPeer != nil && !c.config.AcceptsPeer(ip) {
		return false
	}
	return c.addresses.Add(1) <= maxAddresses
}
