package recovery

import (
	"io"
	"time"

	"github.com/pion/interceptor"
	"github.com/pion/rtp"

	"github.com/vtpeer/vtpeer/internal/cc/session"
	"github.com/vtpeer/vtpeer/internal/rtp/wire"
)

// BindLocalStream implements interceptor.Interceptor.
func (i *Interceptor) BindLocalStream(
	info *interceptor.StreamInfo, writer interceptor.RTPWriter,
) interceptor.RTPWriter {
	if leader := wire.Claim(info, i); leader != i {
		if i.leader.Swap(leader) == nil {
			i.log.Warn("the connection has two rate controllers, so this one only repeats the other's target: " +
				"keep one of Configure, NewInterceptor and NewBandwidthEstimator")
		}
		return writer
	}
	i.mu.Lock()
	defer i.mu.Unlock()
	stream := i.session.Bind(i.elapsed(), info, writer)
	return interceptor.RTPWriterFunc(func(header *rtp.Header, payload []byte, a interceptor.Attributes) (int, error) {
		p, err := stream.Copy(header, payload, a)
		if err != nil {
			return 0, err
		}
		due, err := i.enqueue(p)
		if err != nil {
			return 0, err
		}
		if due {
			i.flush()
		}
		return header.MarshalSize() + len(payload), nil
	})
}

// UnbindLocalStream implements interceptor.Interceptor.
func (i *Interceptor) UnbindLocalStream(info *interceptor.StreamInfo) {
	i.mu.Lock()
	defer i.mu.Unlock()
	i.session.Unbind(info.SSRC)
}

// enqueue reports whether a packet is due at once.
func (i *Interceptor) enqueue(p *session.Packet) (due bool, err error) {
	i.mu.Lock()
	defer i.mu.Unlock()
	if i.closed {
		return false, io.ErrClosedPipe
	}
	now := i.elapsed()
	i.session.Enqueue(now, p)
	return i.dueOrArm(now), nil
}

// flush writes the packets that are due.
func (i *Interceptor) flush() {
	i.writing.Lock()
	defer i.writing.Unlock()
	for p := i.dequeue(); p != nil; p = i.dequeue() {
		if err := p.Write(); err != nil {
			i.log.Debugf("could not send a packet: %v", err)
		}
	}
}

func (i *Interceptor) dequeue() *session.Packet {
	i.mu.Lock()
	defer i.mu.Unlock()
	if _, waiting := i.session.Next(); !waiting {
		return nil
	}
	now := i.elapsed()
	if !i.dueOrArm(now) {
		return nil
	}
	return i.session.Dequeue(now)
}

// dueOrArm reports whether a packet is due. If one is still to wait, it sets the timer.
func (i *Interceptor) dueOrArm(now time.Duration) bool {
	if i.session.Due(now) {
		return true
	}
	if due, waiting := i.session.Next(); waiting && due != i.timerDue {
		i.timerDue = due
		i.timer.Reset(due - now)
	}
	return false
}

func (i *Interceptor) onTimer() {
	i.mu.Lock()
	i.timerDue = 0 // an injected clock may lag the timer, which must then be set again
	i.mu.Unlock()
	i.flush()
}
