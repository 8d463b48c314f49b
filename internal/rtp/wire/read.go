package wire

import (
	"errors"
	"io"
	"time"

	"github.com/pion/interceptor"
	"github.com/pion/rtcp"
)

// MTU is the largest packet that Pion reads by default.
const MTU = 1500

// ReadRTCP reads until the stream closes, which interceptors depend on. see may be nil.
func ReadRTCP(read func([]byte) (int, interceptor.Attributes, error), see func(rtcp.Packet)) {
	var failures ReadFailures
	for buffer := make([]byte, MTU); ; {
		n, attributes, err := read(buffer)
		if !failures.Continue(err) {
			return
		}
		if err != nil || see == nil {
			continue
		}
		packets, _ := attributes.GetRTCPPackets(buffer[:n])
		for _, packet := range packets {
			see(packet)
		}
	}
}

// ReadFailures tells a peer's bad packet, which fails one read, from a stream that has closed.
type ReadFailures struct{ inARow int }

// Continue takes the result of a read, and reports whether to read again.
func (f *ReadFailures) Continue(err error) bool {
	if err == nil {
		f.inARow = 0
		return true
	}
	f.inARow++
	if f.inARow > 100 {
		time.Sleep(10 * time.Millisecond) // an error that stays must not spin
	}
	return !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrClosedPipe)
}
