package burst_test

import (
	"bytes"
	"net"
	"slices"
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/testutil/want"
	"github.com/vtpeer/vtpeer/internal/transport/burst"
)

func listen(t *testing.T) *net.UDPConn {
	socket, err := net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	want.NoError(t, err)
	t.Cleanup(func() { socket.Close() })
	want.NoError(t, socket.SetReadDeadline(time.Now().Add(time.Minute)))
	return socket
}

func packet(number, size int) []byte {
	return append([]byte{0x80}, bytes.Repeat([]byte{byte(number)}, size-1)...)
}

func receive(t *testing.T, socket *net.UDPConn) string {
	buffer := make([]byte, 1<<16)
	n, err := socket.Read(buffer)
	want.NoError(t, err)
	return string(buffer[:n])
}

func TestPacketsArriveAsTheyWereWritten(t *testing.T) {
	for name, sizes := range map[string][]int{
		"one":               {1200},
		"a shorter last":    {1200, 1200, 1200, 300},
		"any sizes":         {500, 501, 501, 20, 20, 1200, 2},
		"more than a burst": slices.Repeat([]int{100}, 70),
	} {
		t.Run(name, func(t *testing.T) {
			from, sockets := burst.Conn{UDPConn: listen(t), Cork: new(burst.Cork)}, []*net.UDPConn{listen(t), listen(t)}
			from.Cork.Hold()
			for _, to := range sockets {
				for i, size := range sizes {
					_, err := from.WriteTo(packet(i, size), to.LocalAddr())
					want.NoError(t, err)
				}
			}
			from.Cork.Release()
			for _, to := range sockets {
				for i, size := range sizes {
					want.Equal(t, "a packet", receive(t, to), string(packet(i, size)))
				}
			}
		})
	}
}

func TestOnlyRTPIsHeld(t *testing.T) {
	from, to := burst.Conn{UDPConn: listen(t), Cork: new(burst.Cork)}, listen(t)
	from.Cork.Hold()
	defer from.Cork.Release()
	_, err := from.WriteTo([]byte("\x00STUN"), to.LocalAddr())
	want.NoError(t, err)
	want.Equal(t, "what came", receive(t, to), "\x00STUN")
}
