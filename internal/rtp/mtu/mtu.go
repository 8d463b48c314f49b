// Package mtu sizes packets for the path.
package mtu

const (
	// MaxDatagram is the largest UDP payload that vtpeer sends. It is what IPv6's least MTU, 1280, carries.
	MaxDatagram = 1280 - 40 - 8
	// TransportOverhead is the bytes of IPv4, UDP and SRTP around an RTP packet.
	TransportOverhead = 20 + 8 + srtpTag

	// MaxPayload is the most RTP payload that vtpeer puts in a packet. It leaves room for the worst that
	// can be made of one: the retransmission of a parity, which holds the packet's header extensions too.
	MaxPayload = MaxDatagram - srtpTag - rtpHeader - everyPacket - rtx - red - ulpfec - markedPacket

	// MaxID is the longest MID or RID that is written into packets.
	MaxID = 16
	// MaxMark is the longest extension that a frame can bring with it, such as a lattice's side information.
	MaxMark = 14
)

const (
	// srtpTag is that of AES-GCM, the longest.
	srtpTag   = 16
	rtpHeader = 12
	rtx, red  = 2, 1
	// ulpfec is a parity's header and one level's, with the long mask.
	ulpfec = 10 + 8

	// Extensions follow a header of four bytes. Each has two of its own at worst, and they are padded to a word.
	sendTime, transportSequence, mid, rid, mark = 2 + 3, 2 + 2, 2 + MaxID, 2 + MaxID, 2 + MaxMark

	everyPacket  = (4 + sendTime + transportSequence + mid + rid + 3) &^ 3
	markedPacket = (4 + sendTime + transportSequence + mid + rid + mark + 3) &^ 3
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
