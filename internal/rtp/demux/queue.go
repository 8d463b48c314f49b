package demux

import "github.com/pion/transport/v5/packetio"

// The sizes are those of Pion's own buffers.
const (
	rtpQueueSize  = 1_000_000
	rtcpQueueSize = 100_000
)

// queue holds packets until they are read, and drops those that do not fit.
type queue struct{ *packetio.Buffer }

func newQueue(size int) *queue {
	q := &queue{packetio.NewBuffer()}
	q.SetLimitSize(size)
	return q
}

func closedQueue() *queue {
	q := newQueue(0)
	_ = q.Close() // it cannot fail
	return q
}

func (q *queue) push(packet []byte) {
	_, _ = q.Buffer.Write(packet, nil) // nobody is reading it, if it is full or closed
}

func (q *queue) Write(packet []byte) (int, error) {
	q.push(packet)
	return len(packet), nil
}

func (q *queue) Read(buffer []byte) (int, error) {
	n, _, err := q.Buffer.Read(buffer, nil)
	return n, err
}
