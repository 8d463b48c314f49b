package demux

import (
	"io"
	"time"
)

// inlet is the buffer that Pion writes one SSRC's decrypted RTP to.
type inlet struct {
	demux *Demux
	ssrc  uint32
	// probe gets the packet by which Pion binds a simulcast layer.
	probe *queue
}

func (i *inlet) Write(packet []byte) (int, error) {
	d := i.demux
	d.mu.Lock()
	defer d.mu.Unlock()
	d.router.route(d.now(), i.ssrc, packet)
	return len(packet), nil
}

// Read is Pion's look at an SSRC that the description lacks. It is shown only the start of a simulcast layer.
func (i *inlet) Read(buffer []byte) (int, error) {
	i.demux.mu.Lock()
	layered := i.demux.router.layered
	i.demux.mu.Unlock()
	if !layered {
		return 0, io.EOF
	}
	return i.probe.Read(buffer)
}

func (i *inlet) SetReadDeadline(deadline time.Time) error {
	if packets := i.demux.packetsOf(i.ssrc); packets != nil {
		return packets.SetReadDeadline(deadline)
	}
	return nil
}

func (i *inlet) Close() error {
	if packets := i.demux.packetsOf(i.ssrc); packets != nil {
		_ = packets.Close() // it cannot fail
	}
	return i.probe.Close()
}

// packetsOf returns a stream's queue, or nil if no stream has that SSRC.
func (d *Demux) packetsOf(ssrc uint32) *queue {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.router.named[ssrc] == nil {
		return nil
	}
	return d.queue(d.packets, ssrc, rtpQueueSize)
}

// enqueue is called by the router, under the lock.
func (d *Demux) enqueue(ssrc uint32, packet []byte) {
	d.queue(d.packets, ssrc, rtpQueueSize).push(packet)
}

// onSource is called by the router, under the lock, when a stream has a new source.
func (d *Demux) onSource(s *stream, old *source, packet []byte) {
	probe := d.inlets[s.source.ssrc].probe
	if s.rid != "" && old == nil {
		probe.push(packet)
	}
	_ = probe.Close() // it cannot fail
	if old != nil && s.original == nil {
		d.logChanges.Do(func() {
			d.config.Log.Info("the peer's SSRC changed", "kind", s.kind, "mid", s.mid, "from", old.ssrc, "to", s.source.ssrc)
		})
	}
}
