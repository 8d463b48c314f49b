package wire

import (
	"time"

	"github.com/pion/rtcp"
)

// TransportCCTick is the unit of a transport-cc message's reference time.
const TransportCCTick = 64 * time.Millisecond

// Status is what transport-cc says of one packet. One that came at no known time is neither Missing nor Timed.
type Status struct {
	Missing, Timed bool
	// After is its arrival, from the message's reference time.
	After time.Duration
}

// AppendStatuses appends one for each packet that a message covers, from its base sequence number on.
func AppendStatuses(statuses []Status, packet *rtcp.TransportLayerCC) []Status {
	var after time.Duration
	deltas, left := packet.RecvDeltas, int(packet.PacketStatusCount)
	add := func(symbol uint16) {
		status := Status{Missing: symbol == rtcp.TypeTCCPacketNotReceived}
		if !status.Missing && symbol != rtcp.TypeTCCPacketReceivedWithoutDelta && len(deltas) > 0 {
			after += time.Duration(deltas[0].Delta) * time.Microsecond
			status, deltas = Status{Timed: true, After: after}, deltas[1:]
		}
		statuses, left = append(statuses, status), left-1
	}
	for _, chunk := range packet.PacketChunks {
		switch chunk := chunk.(type) {
		case *rtcp.RunLengthChunk:
			for range min(int(chunk.RunLength), left) {
				add(chunk.PacketStatusSymbol)
			}
		case *rtcp.StatusVectorChunk:
			for _, symbol := range chunk.SymbolList[:min(len(chunk.SymbolList), left)] {
				add(symbol)
			}
		}
	}
	return statuses
}
