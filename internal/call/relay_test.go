package call

import (
	"io"
	"net"
	"testing"
	"testing/synctest"
	"time"

	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

func TestAStalledRelayHoldsUpNeitherWritesNorClose(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, _ := net.Pipe()
		conn, began := newRelayConn(near, near), time.Now()
		for range 10 * relayQueuePackets {
			if _, err := conn.Write([]byte("packet")); err != nil {
				t.Fatal(err)
			}
		}
		want.NoError(t, conn.Close())
		want.AtMost(t, "the wait", time.Since(began), relayFlushTimeout)
	})
}

func TestARelaysLastMessagesAreSent(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, far := net.Pipe()
		conn := newRelayConn(near, near)
		_, _ = conn.Write([]byte("good"))
		_, _ = conn.Write([]byte("bye"))
		go conn.Close()
		if got, _ := io.ReadAll(far); string(got) != "goodbye" {
			t.Errorf("got %q", got)
		}
	})
}
