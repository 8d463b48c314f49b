//go:build linux

package network

import (
	"net/netip"
	"time"
)

// Gate says when an IPv4 packet leaves for the other host, and whether it does at all.
type Gate func(ip []byte, now time.Time) (leaves time.Time, passes bool)

// Open is the gate that passes everything at once.
func Open(_ []byte, now time.Time) (time.Time, bool) { return now, true }

// Forward carries packets from one host to another, in order, until the first is removed.
func Forward(from, to *Host, delay time.Duration, gate Gate) {
	const maxPacket, headerSize, maxInFlight = 1600, 20, 1 << 16
	type flight struct {
		ip  []byte
		due time.Time
	}
	wire := make(chan flight, maxInFlight)
	defer close(wire)
	go func() {
		for f := range wire {
			time.Sleep(time.Until(f.due))
			_, _ = to.tun.Write(f.ip) // a packet that the host refuses is lost
		}
	}()
	for {
		ip := make([]byte, maxPacket)
		n, err := from.tun.Read(ip)
		if err != nil {
			return
		}
		if n < headerSize || ip[0]>>4 != 4 || netip.AddrFrom4([4]byte(ip[16:20])) != to.address {
			continue
		}
		if leaves, passes := gate(ip[:n], time.Now()); passes {
			wire <- flight{ip[:n], leaves.Add(delay)}
		}
	}
}
