package sender

import (
	"sync"
	"time"

	"github.com/pion/rtcp"

	"github.com/vtpeer/vtpeer/internal/cc/measure"
	"github.com/vtpeer/vtpeer/internal/rtp/wire"
)

// feedback is what the peer has said of one stream. It is safe for concurrent use.
type feedback struct {
	ssrc  uint32
	epoch time.Time
	stats *counters
	// references has a lock of its own.
	references references

	mu   sync.Mutex
	path measure.Baseline
	keys keyRequests
	// reported is set once the peer has reported on the stream, and so knows its SSRC.
	reported bool
	// nacked, if set, takes the NACKs for the stream.
	nacked func(*rtcp.TransportLayerNack)
	// other, if set, takes the packets that mean nothing here. It must return quickly.
	other func(rtcp.Packet)
}

func (f *feedback) onRTCP(packet rtcp.Packet) {
	f.mu.Lock()
	defer f.mu.Unlock()
	now := time.Since(f.epoch)
	_, blocks := wire.Reports(packet)
	for _, block := range blocks {
		if block.SSRC == f.ssrc {
			f.path.OnReport(f.epoch, now, block)
			f.reported = true
		}
	}
	switch packet := packet.(type) {
	case *rtcp.PictureLossIndication:
		if !f.references.excuses(now) {
			f.keys.onRequest(now, f.path.RTT())
		}
		f.stats.update(func(s *TrackStats) { s.PLICount++ })
	case *rtcp.FullIntraRequest:
		for _, entry := range packet.FIR {
			if entry.SSRC == f.ssrc {
				f.keys.onFIR(now, f.path.RTT(), entry.SequenceNumber)
			}
		}
		f.stats.update(func(s *TrackStats) { s.PLICount++ })
	case *rtcp.TransportLayerNack:
		f.stats.update(func(s *TrackStats) { s.NACKCount++ })
		if f.nacked != nil && packet.MediaSSRC == f.ssrc {
			f.nacked(packet)
		}
	default:
		if f.other != nil {
			f.other(packet)
		}
	}
}

func (f *feedback) onOther(take func(rtcp.Packet)) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.other = take
}

func (f *feedback) onNACK(take func(*rtcp.TransportLayerNack)) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.nacked = take
}

func (f *feedback) onFate(news fate) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if !news.resent {
		f.path.OnPacket(news.heardAt, news.sequence, news.arrived)
	}
}

// pathNow returns a copy of what is known of the path's own loss and round trip.
func (f *feedback) pathNow() *measure.Baseline {
	f.mu.Lock()
	defer f.mu.Unlock()
	return new(f.path)
}

func (f *feedback) hasReported() bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.reported
}

func (f *feedback) keyIsDue() bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.keys.due(time.Since(f.epoch))
}

// keyIsWanted reports whether one will soon be due.
func (f *feedback) keyIsWanted() bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.keys.wanted
}

func (f *feedback) onKeyFrame() {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.keys.onKeyFrame(time.Since(f.epoch))
}
