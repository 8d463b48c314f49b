package forward

import (
	"slices"
	"time"
)

const (
	// freshFor is how long after a key frame a viewer may begin with it, and catch up, in place of asking for another.
	freshFor = 200 * time.Millisecond
	// keyInterval is the least time between a stream's requests, however many viewers ask.
	keyInterval = 500 * time.Millisecond
)

// Still is a whole key frame, for a viewer that can take no more than a picture now and then.
type Still struct {
	// Arrived is when it began to come, and Size counts its payload.
	Arrived time.Duration
	Size    int
	packets []*Packet
}

// keys follows a stream's key frames, and merges the requests for them. The zero value has seen none.
type keys struct {
	// first is the first packet of the latest, and still the latest that has come whole.
	first *Packet
	still *Still

	wanted bool
	// askAt is when another request may go.
	askAt time.Duration
}

// onPacket takes a packet that is in the history, and reports whether it reveals a new key frame.
func (k *keys) onPacket(p *Packet) (revealed bool) {
	revealed = p.Piece.Key && (k.first == nil || p.number > k.first.number && p.timestamp != k.first.timestamp)
	if !revealed {
		return false
	}
	// Not every format can tell a key frame by its first packet.
	k.first, k.wanted = p, false
	for before := p.Before(); before != nil && before.timestamp == p.timestamp; before = before.Before() {
		if before.Format != nil { // padding may have the frame's timestamp, and nothing can begin with it
			k.first = before
		}
	}
	return true
}

// holds reports whether a packet is part of the latest key frame.
func (k *keys) holds(p *Packet) bool { return k.first != nil && p.timestamp == k.first.timestamp }

// collect keeps the latest key frame as the still, if all of it has come.
func (k *keys) collect() {
	still, history := &Still{Arrived: k.first.arrived}, k.first.history
	for p := k.first; p != nil; p = history.get(p.number + 1) {
		still.packets, still.Size = append(still.packets, p), still.Size+len(p.Payload)
		if p.Marker {
			still.packets, k.still = slices.Clip(still.packets), still
			return
		}
	}
}

// due reports whether to ask the publisher now.
func (k *keys) due(now, rtt time.Duration) bool {
	if !k.wanted || now < k.askAt {
		return false
	}
	k.askAt = now + max(keyInterval, 2*rtt)
	return true
}
