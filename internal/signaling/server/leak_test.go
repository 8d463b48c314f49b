package server_test

import (
	"net"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pion/transport/v5"

	"github.com/vtpeer/vtpeer/internal/call"
	"github.com/vtpeer/vtpeer/internal/signaling/server"
	"github.com/vtpeer/vtpeer/internal/testutil/calltest"
	"github.com/vtpeer/vtpeer/internal/testutil/heaptest"
	"github.com/vtpeer/vtpeer/internal/testutil/vnettest"
)

// countingNet counts the sockets that are open.
type countingNet struct {
	transport.Net
	open *atomic.Int32
}

func (n countingNet) ListenUDP(network string, address *net.UDPAddr) (transport.UDPConn, error) {
	socket, err := n.Net.ListenUDP(network, address)
	if err != nil {
		return nil, err
	}
	n.open.Add(1)
	return countedSocket{socket, sync.OnceFunc(func() { n.open.Add(-1) })}, nil
}

type countedSocket struct {
	transport.UDPConn
	closed func()
}

func (s countedSocket) Close() error {
	s.closed()
	return s.UDPConn.Close()
}

func TestAThousandCallsLeaveNothingBehind(t *testing.T) {
	calls := 1000
	if testing.Short() {
		calls = 40
	}
	synctest.Test(t, func(t *testing.T) {
		var sockets atomic.Int32
		s := newVirtualSite(t, func(config *server.Config, _ *vnettest.Network) {
			config.Call.Net = countingNet{config.Call.Net, &sockets}
		})
		// The calls end in turn by DELETE, by DTLS, and by never connecting.
		visit := func(number int) {
			caller, offer, err := call.Offer(t.Context(), s.caller)
			if err != nil {
				t.Fatal(err)
			}
			defer caller.Close()
			headers, answer := s.want(201, "", "POST", "/whip", offer)
			callee := <-s.calls
			if number%10 == 0 {
				return
			}
			if err := caller.Accept(answer); err != nil {
				t.Fatal(err)
			}
			calltest.Eventually(t, "a frame is decoded", func() bool {
				frames, _ := calltest.Decoded(callee)
				return frames > 0
			})
			if sockets.Load() == 0 {
				t.Fatal("the server's sockets are not being counted")
			}
			if number%2 == 0 {
				s.want(200, "", "DELETE", headers.Get("Location"), "")
			}
		}
		after := func(calls int) (goroutines int, heap int64) {
			for number := range calls {
				visit(number)
			}
			time.Sleep(time.Minute)
			s.wantMetrics("calls 0\n")
			return runtime.NumGoroutine(), heaptest.Live()
		}
		goroutinesBefore, heapBefore := after(20)
		goroutines, heap := after(calls)
		if goroutines > goroutinesBefore {
			t.Errorf("%d calls left %d goroutines", calls, goroutines-goroutinesBefore)
		}
		if sockets.Load() != 0 {
			t.Errorf("%d calls left %d sockets", calls, sockets.Load())
		}
		if heap-heapBefore > 1<<20 {
			t.Errorf("%d calls left %d kB on the heap", calls, (heap-heapBefore)>>10)
		}
	})
}
