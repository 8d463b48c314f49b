package receiver

import (
	"cmp"
	"errors"
	"net"
	"time"

	"github.com/pion/rtcp"

	"github.com/vtpeer/vtpeer/internal/budget/hrd"
	"github.com/vtpeer/vtpeer/internal/cc"
	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/jitter"
	"github.com/vtpeer/vtpeer/internal/rtp/wire"
	"github.com/vtpeer/vtpeer/internal/stream/fastjoin"
	"github.com/vtpeer/vtpeer/internal/video/picture"
)

const (
	videoClockRate = 90000
	// mendInterval wakes a read while packets are missing. Pion looks for
	// retransmissions only as a read begins, and NACKs need repeating.
	mendInterval = 5 * time.Millisecond
	// maxNACKed keeps a NACK within one packet.
	maxNACKed = 250
)

type videoTrack struct {
	player
	unpacker *unpacker
	rttAt    time.Duration
	decoder  codec.VP8Decoder
	turner   picture.Turner
	softener fastjoin.Softener
	lattices lattices

	buffer       *jitter.Video
	rtt          time.Duration
	stats        VideoStats
	freezes      freezes
	delays, ages histogram
	ended        time.Duration
	reserved     int
	buckets      buckets
}

func newVideoTrack(p player) *videoTrack {
	t := &videoTrack{player: p, unpacker: newUnpacker(p.from.GetParameters()), stats: VideoStats{SSRC: uint32(p.remote.SSRC())}}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.buffer = t.sync.NewVideo(videoClockRate, t.unpacker.nack)
	t.buffer.KeyFrameInterval = t.sink.KeyFrameInterval
	t.hear = t.onAnnouncement
	return t
}

func (t *videoTrack) play() {
	defer t.decoder.Close()
	defer t.lattices.close()
	if t.controller != nil {
		t.controller.SetPlayoutClock(uint32(t.remote.SSRC()), t.playoutTime)
	}
	t.run(t.buffer, t.read, t.show)
	t.mu.Lock()
	defer t.mu.Unlock()
	t.ended, t.pixels = t.now(), t.pixels-t.reserved
	t.setBuckets(hrd.Set{})
}

func (t *videoTrack) playoutTime(timestamp uint32) (time.Time, bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	due, known := t.buffer.Due(timestamp)
	return t.epoch.Add(due), known
}

func (t *videoTrack) read() {
	var pieces []piece
	var patience wire.Patience
	var wasMending bool
	for raw := make([]byte, wire.MTU); ; {
		n, attributes, err := t.remote.Read(raw)
		if timeout, ok := errors.AsType[net.Error](err); (!ok || !timeout.Timeout()) && !patience.Continue(err) {
			return
		}
		if err == nil {
			pieces = t.unpacker.unpack(pieces[:0], raw[:n], attributes)
			t.followLink()
			t.push(pieces)
		}
		mending := t.mend()
		if mending {
			_ = t.remote.SetReadDeadline(time.Now().Add(mendInterval)) // a failure shows in the next read
		} else if wasMending {
			_ = t.remote.SetReadDeadline(time.Time{})
		}
		wasMending = mending
	}
}

func (t *videoTrack) push(pieces []piece) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, p := range pieces {
		switch {
		case p.mended:
			t.stats.FECPacketsRecovered++
		case p.parity:
			t.stats.FECPacketsReceived++
		default:
			t.stats.PacketsReceived++
			t.stats.BytesReceived += p.size
		}
		if p.badSide {
			t.stats.SideInfoDropped++
		}
		if p.bounds != nil {
			t.buffer.Bound(*p.bounds)
		}
		t.buffer.Push(t.now(), p.Packet)
	}
}

// mend asks for what is missing, and reports whether anything still is.
func (t *videoTrack) mend() (mending bool) {
	rtt, ssrc := t.roundTripTime(), uint32(t.remote.SSRC())
	var requests []rtcp.Packet
	t.mu.Lock()
	missing, keyFrame := t.buffer.Repair(t.now(), rtt)
	if len(missing) > 0 {
		t.stats.NACKCount++
		pairs := rtcp.NackPairsFromSequenceNumbers(missing)
		requests = append(requests, &rtcp.TransportLayerNack{MediaSSRC: ssrc, Nacks: pairs[:min(len(pairs), maxNACKed)]})
	}
	if keyFrame {
		t.stats.PLICount++
		requests = append(requests, &rtcp.PictureLossIndication{MediaSSRC: ssrc})
	}
	t.wake(t.buffer)
	mending = t.buffer.Mending()
	t.mu.Unlock()
	if requests != nil {
		_ = t.connection.WriteRTCP(requests) // asked again until it works
	}
	return mending
}

// roundTripTime looks once a second at what ICE and the controller have measured.
func (t *videoTrack) roundTripTime() time.Duration {
	if now := t.now(); now >= t.rttAt {
		pair, _ := t.from.Transport().ICETransport().GetSelectedCandidatePairStats()
		rtt := time.Duration(pair.CurrentRoundTripTime * float64(time.Second))
		if t.controller != nil {
			t.controller.ObserveRoundTripTime(rtt)
			rtt = t.controller.Stats().RoundTripTime
		}
		t.mu.Lock()
		t.rtt, t.rttAt = rtt, now+time.Second
		t.mu.Unlock()
	}
	return cmp.Or(t.rtt, cc.AssumedRTT)
}

func (t *videoTrack) snapshot() VideoStats {
	stats := t.stats
	stats.PacketsLost, stats.FramesLate, stats.PSNR = t.buffer.Lost(), t.buffer.Late(), t.psnr
	stats.FramesDropped += t.buffer.Dropped()
	t.freezes.fill(&stats, cmp.Or(t.ended, t.now()))
	stats.PlayoutDelayP95, stats.CaptureDelayP95 = t.delays.percentile(95), t.ages.percentile(95)
	return stats
}
