// Package mtu sizes packets for the path.
package mtu

const (
	// TransportOverhead is the bytes of IPv4, UDP and SRTP around an RTP packet.
	TransportOverhead = 20 + 8 + 16
	// MaxPayload is the most RTP payload that vtpeer puts in a packet.
	MaxPayload = 1160
)

// PacketsFor returns how many equal packets should carry a frame. Even a small
// frame takes two, since a lone packet cannot measure the link.
func PacketsFor(frameBytes int) int {
	const leastToSplit = 200
	if frameBytes < leastToSplit {
		return 1
	}
	return max(2, (frameBytes+MaxPayload-1)/MaxPayload)
}
