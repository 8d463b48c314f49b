package receiver

import (
	"cmp"
	"errors"
	"image"
	"net"
	"time"

	"github.com/pion/rtcp"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/control"
	"github.com/vtpeer/vtpeer/internal/hrd"
	"github.com/vtpeer/vtpeer/internal/jitter"
	"github.com/vtpeer/vtpeer/internal/picture"
	"github.com/vtpeer/vtpeer/internal/wire"
)

const (
	videoClockRate = 90000
	// mendInterval wakes a read while packets are missing. Pion looks for
	// retransmissions only as a read begins, and NACKs need repeating.
	mendInterval = 5 * time.Millisecond
	// maxNACKed keeps a NACK within one packet.
	maxNACKed = 250
	// maxPixels bounds the memory of all of a Receiver's decoders. It is nine pictures of 1920x1080.
	maxPixels = 2 * codec.MaxPixels
)

var errTooManyPixels = errors.New("the tracks together have too many pixels")

type videoTrack struct {
	playout
	unpacker *unpacker
	rttAt    time.Duration
	decoder  codec.VP8Decoder
	turner   picture.Turner

	buffer       *jitter.Video
	rtt          time.Duration
	stats        VideoStats
	freezes      freezes
	delays, ages histogram
	ended        time.Duration
	reserved     int
	buckets      buckets
}

func newVideoTrack(p playout) *videoTrack {
	t := &videoTrack{playout: p, unpacker: newUnpacker(p.from.GetParameters()), stats: VideoStats{SSRC: uint32(p.remote.SSRC())}}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.buffer = t.sync.NewVideo(videoClockRate, t.unpacker.nack)
	t.hear = t.onAnnouncement
	return t
}

func (t *videoTrack) play() {
	defer t.decoder.Close()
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
	if _, waiting := t.buffer.Next(); waiting {
		t.wake()
	}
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
	return cmp.Or(t.rtt, control.AssumedRTT)
}

func (t *videoTrack) show(frame jitter.Frame) {
	shown, err := t.decode(frame)
	t.mu.Lock()
	if err != nil {
		t.stats.FramesDropped++
		t.buffer.Break()
	} else if shown != nil || !codec.Available {
		t.count(frame, shown)
	}
	t.mu.Unlock()

	captured := t.epoch.Add(frame.Captured)
	if err == nil && t.sink.OnFrame != nil {
		t.sink.OnFrame(frame.Data, captured)
	}
	if shown != nil && t.sink.OnPicture != nil {
		t.sink.OnPicture(shown, captured)
	}
}

// decode returns an upright picture, or nil if there is none to show.
func (t *videoTrack) decode(frame jitter.Frame) (*image.YCbCr, error) {
	if !codec.Available {
		return nil, nil
	}
	if size, isKeyFrame := codec.VP8KeyFrameSize(frame.Data); isKeyFrame && !t.reserve(size.X*size.Y) {
		return nil, errTooManyPixels
	}
	decoded, err := t.decoder.Decode(frame.Data)
	if decoded == nil {
		return nil, err
	}
	return t.turner.Turn(decoded, picture.Orientation(frame.Orientation)), nil
}

// reserve reports whether the Receiver has room for a decoder of that many pixels, in place of the present one.
func (t *videoTrack) reserve(pixels int) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.pixels-t.reserved+pixels > maxPixels {
		return false
	}
	t.pixels, t.reserved = t.pixels-t.reserved+pixels, pixels
	return true
}

func (t *videoTrack) count(frame jitter.Frame, shown *image.YCbCr) {
	now := t.now()
	if t.stats.FramesDecoded++; t.stats.FramesDecoded == 1 {
		t.stats.FirstFrameAt = time.Now()
	}
	if size, isKeyFrame := codec.VP8KeyFrameSize(frame.Data); isKeyFrame {
		t.stats.KeyFramesDecoded++
		t.stats.FrameWidth, t.stats.FrameHeight = size.X, size.Y
	}
	if shown != nil {
		t.stats.FrameWidth, t.stats.FrameHeight = shown.Rect.Dx(), shown.Rect.Dy()
	}
	t.stats.PlayoutDelay = t.buffer.Delay(now, frame)
	t.delays.add(t.stats.PlayoutDelay)
	if age, known := t.buffer.Age(now, frame); known {
		t.ages.add(age + t.rtt/2)
	}
	t.freezes = t.freezes.until(now)
}

func (t *videoTrack) snapshot() VideoStats {
	stats, freezes := t.stats, t.freezes.until(cmp.Or(t.ended, t.now()))
	stats.PacketsLost, stats.FramesLate, stats.PSNR = t.buffer.Lost(), t.buffer.Late(), t.psnr
	stats.FramesDropped += t.buffer.Dropped()
	stats.FreezeTime, stats.FreezeCount = freezes.total, freezes.count
	stats.PlayoutDelayP95, stats.CaptureDelayP95 = t.delays.percentile(95), t.ages.percentile(95)
	return stats
}
