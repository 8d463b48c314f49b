package receiver

import (
	"time"

	"github.com/pion/interceptor"
	"github.com/pion/rtcp"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/jitter"
	"github.com/vtpeer/vtpeer/internal/rtp/wire"
	"github.com/vtpeer/vtpeer/internal/video/fidelity"
)

// player is what video and audio tracks share. One goroutine reads packets and
// another plays them, so that decoding never delays an arrival.
type player struct {
	*shared
	remote *webrtc.TrackRemote
	from   *webrtc.RTPReceiver
	sink   Sink
	// arrived wakes the playing goroutine.
	arrived chan struct{}
	// sleeping is set while it waits for a frame that is due at sleepsUntil.
	sleeping    bool
	sleepsUntil time.Duration
	// psnr is the last that the sender announced.
	psnr float64
	// hear, if set, is given the RTCP that is not for all kinds of track, under the lock.
	hear func(rtcp.Packet)
}

type buffer interface {
	Next() (due time.Duration, waiting bool)
	Pop(now time.Duration) (jitter.Frame, bool)
	OnSenderReport(now time.Duration, ntp uint64, timestamp uint32)
	Leave()
}

// wake tells the playing goroutine if the buffer has a frame for before it would wake anyway. It needs the lock.
func (p *player) wake(frames buffer) {
	if due, waiting := frames.Next(); waiting && (!p.sleeping || due < p.sleepsUntil) {
		select {
		case p.arrived <- struct{}{}:
		default:
		}
	}
}

// run calls read, and gives each frame to show when it is due, until read returns.
func (p *player) run(frames buffer, read func(), show func(jitter.Frame)) {
	ended, reported := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(ended)
		read()
	}()
	go func() {
		defer close(reported)
		p.readReports(frames)
	}()
	p.showUntil(ended, frames, show)
	<-reported
	p.mu.Lock()
	defer p.mu.Unlock()
	frames.Leave()
}

func (p *player) showUntil(ended <-chan struct{}, frames buffer, show func(jitter.Frame)) {
	timer := time.NewTimer(time.Hour)
	defer timer.Stop()
	for {
		p.mu.Lock()
		frame, due := frames.Pop(p.now())
		next, waiting := frames.Next()
		p.sleepsUntil, p.sleeping = next, waiting
		p.mu.Unlock()
		if due {
			show(frame)
		}
		if timer.Stop(); waiting {
			timer.Reset(next - p.now())
		}
		select {
		case <-ended:
			return
		case <-p.arrived:
		case <-timer.C:
		}
	}
}

func (p *player) readReports(frames buffer) {
	read := p.from.Read
	if rid := p.remote.RID(); rid != "" {
		read = func(buffer []byte) (int, interceptor.Attributes, error) { return p.from.ReadSimulcast(buffer, rid) }
	}
	ssrc := uint32(p.remote.SSRC())
	wire.ReadRTCP(read, func(packet rtcp.Packet) {
		p.mu.Lock()
		defer p.mu.Unlock()
		if report, ok := packet.(*rtcp.SenderReport); ok && report.SSRC == ssrc {
			frames.OnSenderReport(p.now(), report.NTPTime, report.RTPTime)
		} else if psnr, ok := fidelity.Announced(packet, ssrc); ok {
			p.psnr = psnr
		} else if p.hear != nil {
			p.hear(packet)
		}
	})
}
