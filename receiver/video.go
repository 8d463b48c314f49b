package receiver

import (
	"cmp"
	"errors"
	"net"
	"time"

	"github.com/pion/rtcp"

	"github.com/vtpeer/vtpeer/internal/jitter"
	"github.com/vtpeer/vtpeer/internal/rtp/continuity"
	"github.com/vtpeer/vtpeer/internal/rtp/fec"
	"github.com/vtpeer/vtpeer/internal/rtp/wire"
	"github.com/vtpeer/vtpeer/internal/stream/fastjoin"
	"github.com/vtpeer/vtpeer/internal/video/picture"
)

const (
	videoClockRate = 90000
	// repairInterval wakes a read while packets are missing. Pion looks for
	// retransmissions only as a read begins, and NACKs need repeating.
	repairInterval = 2 * time.Millisecond
	// maxNACKed keeps a NACK within one packet.
	maxNACKed = 250
	// assumedRTT stands in until one is measured.
	assumedRTT = 100 * time.Millisecond
)

type videoTrack struct {
	player
	unpacker *unpacker
	rttAt    time.Duration
	decoder  videoDecoder
	turner   picture.Turner
	held     [jitter.MaxHeld]heldPicture
	joins    joins
	lattices lattices

	buffer       *jitter.Video
	rtt          time.Duration
	stats        VideoStats
	freezes      freezes
	delays, ages histogram
	ended        time.Duration
	reserved     int
	buckets      buckets
	mode         latticeMode
}

func newVideoTrack(p player) *videoTrack {
	t := &videoTrack{player: p, unpacker: newUnpacker(p.from.GetParameters())}
	t.stats.SSRC, t.stats.RID, t.onRTCP = uint32(p.remote.SSRC()), p.remote.RID(), t.onAnnouncement
	t.lattices.recoder.KeyFrameInterval = p.sink.KeyFrameInterval
	t.mu.Lock()
	defer t.mu.Unlock()
	t.buffer = t.sync.NewVideo(jitter.VideoConfig{
		ClockRate: videoClockRate, NACK: t.unpacker.nack,
		KeyFrameInterval: p.sink.KeyFrameInterval, Selector: new(fastjoin.Selector),
	})
	return t
}

func (t *videoTrack) play() {
	defer t.decoder.close()
	defer t.lattices.close()
	if t.controller != nil {
		t.controller.SetPlayoutClock(uint32(t.remote.SSRC()), t.playoutTime)
	}
	t.run(t.buffer, t.read, t.show)
	t.mu.Lock()
	defer t.mu.Unlock()
	t.ended, t.pixels = t.now(), t.pixels-t.reserved
}

func (t *videoTrack) playoutTime(timestamp uint32) (time.Time, bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	due, known := t.buffer.Due(timestamp)
	return t.epoch.Add(due), known
}

func (t *videoTrack) read() {
	var pieces []piece
	var failures wire.ReadFailures
	var wasRepairing bool
	for raw := make([]byte, wire.MTU); ; {
		n, attributes, err := t.readPacket(raw)
		netErr, isNet := errors.AsType[net.Error](err)
		woken := isNet && netErr.Timeout()
		if !woken && !failures.Continue(err) {
			return
		}
		if err == nil {
			pieces = t.unpacker.unpack(pieces[:0], t.now(), raw[:n], attributes)
			t.followBuckets(pieces)
			t.onBreak(t.push(pieces))
		}
		repairing := t.repair()
		if repairing {
			_ = t.remote.SetReadDeadline(time.Now().Add(repairInterval)) // a failure shows in the next read
		} else if wasRepairing {
			_ = t.remote.SetReadDeadline(time.Time{})
		}
		wasRepairing = repairing
	}
}

func (t *videoTrack) onBreak(b continuity.Break) {
	if b.Renumbers() {
		t.unpacker.decoder = fec.Decoder{} // new parities do not protect old packets of the same numbers
	}
	t.tell(b)
}

// push returns the break that the pieces revealed, if any.
func (t *videoTrack) push(pieces []piece) (found continuity.Break) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, p := range pieces {
		switch {
		case p.recovered:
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
		t.mode.follow(t.buffer, &p)
		found = cmp.Or(t.buffer.Push(t.now(), p.Packet), found)
	}
	return found
}

// repair asks for what is missing, and reports whether anything still is.
func (t *videoTrack) repair() (repairing bool) {
	rtt, ssrc := t.roundTripTime(), uint32(t.remote.SSRC())
	var requests []rtcp.Packet
	t.mu.Lock()
	missing, keyFrame := t.buffer.Repair(t.now(), rtt)
	if len(missing) > 0 {
		t.stats.NACKCount++
		pairs := rtcp.NackPairsFromSequenceNumbers(missing)
		pairs = pairs[:min(len(pairs), maxNACKed)]
		requests = append(requests, &rtcp.TransportLayerNack{MediaSSRC: ssrc, Nacks: pairs})
	}
	if keyFrame {
		t.stats.PLICount++
		requests = append(requests, &rtcp.PictureLossIndication{MediaSSRC: ssrc})
	}
	t.wake(t.buffer)
	repairing = t.buffer.Repairing()
	t.mu.Unlock()
	if requests != nil {
		_ = t.connection.WriteRTCP(requests) // asked again until it works
	}
	return repairing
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
	return cmp.Or(t.rtt, assumedRTT)
}

func (t *videoTrack) snapshot() VideoStats {
	stats := t.stats
	stats.PacketsLost, stats.FramesLate, stats.PSNR = t.buffer.Lost(), t.buffer.Late(), t.psnr
	stats.FramesDropped += t.buffer.Dropped()
	t.freezes.fill(&stats, cmp.Or(t.ended, t.now()))
	stats.PlayoutDelayP95, stats.CaptureDelayP95 = t.delays.percentile(95), t.ages.percentile(95)
	return stats
}
