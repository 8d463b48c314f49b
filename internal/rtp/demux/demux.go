// Package demux decides who gets each packet that a peer connection receives.
//
// Pion sorts packets by SSRC alone. So it drops RTCP that names no stream of
// ours, loses a stream whose SSRC changes, and keeps state for every SSRC that
// a peer makes up. A Demux sits between Pion's transport and the interceptors:
//
//   - Each media section is one stream, under the SSRC that the remote
//     description gives it, whichever SSRC feeds it on the wire. RTP headers keep
//     the wire's SSRC, so that readers see a change. RTCP is translated both ways.
//   - Each RTCP packet passes the interceptors once, as it arrives. Then it goes
//     to the RTPSenders and RTPReceivers that it names.
package demux

import (
	"fmt"
	"io"
	"log/slog"
	"sync"
	"time"

	"github.com/pion/interceptor"
	"github.com/pion/logging"
	"github.com/pion/transport/v5/packetio"
	"github.com/pion/webrtc/v4"
	"golang.org/x/time/rate"
)

// maxSources bounds the SSRCs of a peer's RTP, since Pion keeps a little for each until the connection closes.
const maxSources = 1000

// ErrTooManySources is given to Config.OnOverflow.
var ErrTooManySources = fmt.Errorf("the peer is over the limit of %d streams (SSRCs)", maxSources)

// Config describes a Demux.
type Config struct {
	// Interceptors are the connection's, which the Demux runs.
	Interceptors *interceptor.Registry
	Log          *slog.Logger
	// OnOverflow must see that the connection is closed, and must not wait for that.
	OnOverflow func(error)
	// NoRTCPReaders says that only the interceptors read RTCP, so that none is kept for RTPSenders and RTPReceivers.
	NoRTCPReaders bool
}

// Demux serves one peer connection. Call Configure before the connection is made, Attach
// right after, and Declare on each remote description. It ends when the connection closes.
type Demux struct {
	config Config
	epoch  time.Time
	// ownsRTCP is false with a version of Pion whose SRTCP cannot be taken over.
	ownsRTCP bool
	// chain is built from Config.Interceptors.
	chain      interceptor.Interceptor
	logChanges rate.Sometimes
	work       sync.WaitGroup

	mu     sync.Mutex
	closed bool
	router *router
	// packets and reports hold the RTP and RTCP that is yet to be read, by the stream's SSRC.
	packets, reports map[uint32]*queue
	// inlets are by the SSRC on the wire.
	inlets map[uint32]*inlet
	// local has the SSRCs of the streams that this end sends.
	local map[uint32]bool
	srtcp io.ReadCloser
}

// New returns a Demux.
func New(config Config) *Demux {
	d := &Demux{
		config:     config,
		epoch:      time.Now(),
		ownsRTCP:   canTakeSRTCP(),
		logChanges: rate.Sometimes{First: 32, Interval: 10 * time.Second},
		packets:    map[uint32]*queue{},
		reports:    map[uint32]*queue{},
		inlets:     map[uint32]*inlet{},
		local:      map[uint32]bool{},
	}
	d.router = newRouter(d.enqueue, d.onSource)
	return d
}

// Configure edits the connection's settings, and returns the registry to use in place of Config.Interceptors.
func (d *Demux) Configure(settings *webrtc.SettingEngine) *interceptor.Registry {
	loggers := settings.LoggerFactory
	if loggers == nil {
		loggers = logging.NewDefaultLoggerFactory()
	}
	settings.LoggerFactory = replayWatcher{loggers, d.onReplay}
	settings.BufferFactory = d.newBuffer
	registry := &interceptor.Registry{}
	registry.Add(wrapper{d})
	return registry
}

// Attach takes over the connection's incoming RTCP. It sets the DTLS transport's OnStateChange.
func (d *Demux) Attach(connection *webrtc.PeerConnection) {
	if !d.ownsRTCP {
		d.config.Log.Warn("this build's version of Pion is not known to vtpeer, so RTCP that names no stream is lost")
		return
	}
	transport := connection.SCTP().Transport()
	transport.OnStateChange(func(state webrtc.DTLSTransportState) {
		switch state {
		case webrtc.DTLSTransportStateConnecting:
			d.takeRTCP(transport)
		case webrtc.DTLSTransportStateConnected:
			d.startRTCP(transport)
		default:
		}
	})
}

// Source returns the SSRC that feeds a stream on the wire.
func (d *Demux) Source(ssrc uint32) uint32 {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.router.swaps.apply(ssrc)
}

func (d *Demux) now() time.Duration { return time.Since(d.epoch) }

// newBuffer is called by Pion for each SSRC that it opens or meets.
func (d *Demux) newBuffer(kind packetio.BufferPacketType, ssrc uint32) io.ReadWriteCloser {
	d.mu.Lock()
	defer d.mu.Unlock()
	if max(len(d.inlets), len(d.reports)-len(d.local)) >= maxSources {
		d.config.OnOverflow(ErrTooManySources)
		return closedQueue()
	}
	if kind == packetio.RTCPBufferPacket {
		return d.queue(d.reports, ssrc, rtcpQueueSize)
	}
	d.inlets[ssrc] = &inlet{demux: d, ssrc: ssrc, probe: newQueue(rtcpQueueSize)}
	return d.inlets[ssrc]
}

// queue returns a stream's queue, which it makes if need be. It needs the lock.
func (d *Demux) queue(queues map[uint32]*queue, ssrc uint32, size int) *queue {
	if d.closed {
		return closedQueue()
	}
	if queues[ssrc] == nil {
		queues[ssrc] = newQueue(size)
	}
	return queues[ssrc]
}

// spawn runs work that ends when the queues close, unless they have already.
func (d *Demux) spawn(work func()) (started bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if !d.closed {
		d.work.Go(work)
	}
	return !d.closed
}

func (d *Demux) close() {
	d.mu.Lock()
	d.closed = true
	for _, queues := range []map[uint32]*queue{d.packets, d.reports} {
		for _, q := range queues {
			_ = q.Close() // it cannot fail
		}
	}
	srtcp := d.srtcp
	d.mu.Unlock()
	if srtcp != nil {
		_ = srtcp.Close() // nor can this
	}
	d.work.Wait()
}
