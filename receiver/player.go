package receiver

import (
	"errors"
	"time"

	"github.com/pion/interceptor"
	"github.com/pion/rtcp"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/jitter"
	"github.com/vtpeer/vtpeer/internal/rtp/continuity"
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
	// nextBreakAt is when the sink may be told of another break.
	nextBreakAt time.Duration
	// onRTCP, if set, is given the RTCP that is not for all kinds of track, under the lock.
	onRTCP func(rtcp.Packet)
}

type buffer interface {
	Next() (due time.Duration, waiting bool)
	Pop(now time.Duration) (jitter.Frame, bool)
	OnSenderReport(now time.Duration, ntp uint64, timestamp uint32) continuity.Break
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
		timer.Stop()
		if waiting {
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
	wire.ReadRTCP(read, func(packet rtcp.Packet) { p.tell(p.takeRTCP(frames, packet)) })
}

func (p *player) takeRTCP(frames buffer, packet rtcp.Packet) continuity.Break {
	ssrc := uint32(p.remote.SSRC())
	p.mu.Lock()
	defer p.mu.Unlock()
	if report, ok := packet.(*rtcp.SenderReport); ok && report.SSRC == ssrc {
		return frames.OnSenderReport(p.now(), report.NTPTime, report.RTPTime)
	}
	if psnr, ok := fidelity.Announced(packet, ssrc); ok {
		p.psnr = psnr
	} else if p.onRTCP != nil {
		p.onRTCP(packet)
	}
	return continuity.Break{}
}

// tell passes a break on to the sink, but for a new SSRC, which whoever joined the two streams knows of.
// It must not be called under the lock.
func (p *player) tell(b continuity.Break) {
	if b.Cause == continuity.None || b.Cause == continuity.SourceChanged || p.sink.OnBreak == nil {
		return
	}
	p.mu.Lock()
	now := p.now()
	allowed := now >= p.nextBreakAt
	if allowed {
		p.nextBreakAt = now + time.Second
	}
	p.mu.Unlock()
	if allowed {
		p.sink.OnBreak(b.String())
	}
}

// readPacket is TrackRemote.Read, but a packet of a payload type that was not agreed is no error.
// It is no loss either, and must take its place in the sequence.
func (p *player) readPacket(raw []byte) (int, interceptor.Attributes, error) {
	n, attributes, err := p.remote.Read(raw)
	if errors.Is(err, webrtc.ErrCodecNotFound) {
		err = nil
	}
	return n, attributes, err
}
