package wire

import (
	"errors"
	"reflect"

	"github.com/pion/interceptor"
	"github.com/pion/rtcp"
)

// Claim makes self the one of its type that looks after a stream, unless one nearer to the network already is.
func Claim[T comparable](info *interceptor.StreamInfo, self T) (owner T) {
	key := reflect.TypeFor[T]()
	if owner, claimed := info.Attributes[key].(T); claimed {
		return owner
	}
	if info.Attributes != nil {
		info.Attributes[key] = self
	}
	return self
}

// Lone returns the packet of a write that has just one, if that has a certain type.
func Lone[T rtcp.Packet](packets []rtcp.Packet) (packet T, ok bool) {
	if len(packets) == 1 {
		packet, ok = packets[0].(T)
	}
	return packet, ok
}

// RollCall is written as RTCP to find a connection's interceptors, each of which calls it. It cannot be sent.
// A connection's ID will not do for that: Pion makes it of the time, so two can have the same.
type RollCall func(present interceptor.Interceptor)

var errRollCall = errors.New("a roll call has no wire format")

// DestinationSSRC implements rtcp.Packet.
func (RollCall) DestinationSSRC() []uint32 { return nil }

// Marshal implements rtcp.Packet.
func (RollCall) Marshal() ([]byte, error) { return nil, errRollCall }

// Unmarshal implements rtcp.Packet.
func (RollCall) Unmarshal([]byte) error { return errRollCall }

// MarshalSize implements rtcp.Packet.
func (RollCall) MarshalSize() int { return 0 }
