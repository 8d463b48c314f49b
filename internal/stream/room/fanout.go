package room

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/rtp/forward"
)

const (
	// queueSize holds a large key frame, while the viewers are served.
	queueSize = 1024
	// A crowd of outlets is served a frame at a time, since much of the cost is for each turn and not for each
	// packet. No viewer can show a frame before its last packet. That is awaited for gatherFor, or for gatherMost packets.
	crowd      = 8
	gatherFor  = 15 * time.Millisecond
	gatherMost = 16
)

// serve gives a stream's packets to every outlet, as many at a time as have come.
func (t *track) serve(queue <-chan *forward.Packet) {
	var batch []*forward.Packet
	for first := range queue {
		batch = append(batch[:0], first)
		if t.kind == videoKind && len(*t.outlets.Load()) > crowd {
			batch = gather(batch, queue)
		}
		for range len(queue) {
			batch = append(batch, <-queue)
		}
		for _, o := range *t.outlets.Load() {
			o.push(batch)
		}
		clear(batch)
	}
}

// gather appends the rest of a frame.
func gather(batch []*forward.Packet, queue <-chan *forward.Packet) []*forward.Packet {
	timeout := time.After(gatherFor)
	for !batch[len(batch)-1].Marker && len(batch) < gatherMost {
		select {
		case p, open := <-queue:
			if !open {
				return batch
			}
			batch = append(batch, p)
		case <-timeout:
			return batch
		}
	}
	return batch
}
