package burst

import (
	"net"
	"testing"

	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

// The fallback to single packets would hide a fault in the system call from the other tests.
func TestTheKernelTakesABurst(t *testing.T) {
	for _, ip := range []net.IP{net.IPv4(127, 0, 0, 1), net.IPv6loopback} {
		t.Run(ip.String(), func(t *testing.T) {
			socket, err := net.ListenUDP("udp", &net.UDPAddr{IP: ip})
			if err != nil {
				t.Skip(err)
			}
			defer socket.Close()
			b := burst{socket: socket, to: socket.LocalAddr().(*net.UDPAddr).AddrPort(), size: 3, data: []byte("abcde")}
			want.NoError(t, b.write())
			buffer := make([]byte, 10)
			n, err := socket.Read(buffer)
			want.NoError(t, err)
			want.Equal(t, "the first packet", string(buffer[:n]), "abc")
		})
	}
}
