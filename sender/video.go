package sender

import (
	"context"
	"time"

	"github.com/pion/rtcp"

	"github.com/vtpeer/vtpeer/internal/adapt"
	"github.com/vtpeer/vtpeer/internal/bitrate"
	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/fidelity"
	"github.com/vtpeer/vtpeer/internal/picture"
)

func (t *track) sendVideo(ctx context.Context, source VideoSource) error {
	var encoder codec.VP8Encoder
	defer encoder.Close()
	var adapter adapt.Adapter
	var scaler picture.Scaler
	var meter fidelity.Meter
	_, relays := source.(relay)
	for frames := 0; ; {
		whole, captured, err := source.ReadPicture(ctx)
		if err == nil {
			err = codec.CheckPicture(whole)
		}
		if err != nil {
			return err
		}
		size, interval, taken := adapter.Take(captured.Sub(t.epoch), whole.Rect.Size())
		if !taken {
			continue
		}
		rate, keyFrame := t.nextFrame()
		if rate == 0 {
			continue
		}
		scaled := scaler.Scale(whole, size)
		began := time.Now()
		frame, err := encoder.Encode(scaled, rate, interval, keyFrame)
		adapter.OnEncoded(adapt.Encoded{Rate: rate, Bytes: len(frame), Quantizer: encoder.Quantizer(), Took: time.Since(began)})
		t.count(func(s *TrackStats) { s.QualityLimitationReason = string(adapter.Limit()) })
		if err == nil && len(frame) > 0 {
			err = t.writeVP8(frame, captured)
		}
		if err != nil {
			return err
		}
		if frames++; frames%fidelity.Every == 0 && !relays {
			meter.Add(whole, encoder.Decoded())
			t.announce(meter.PSNR(), frames%(3*fidelity.Every) == 0)
		}
	}
}

// relay is a source whose pictures are not the originals, so that their PSNR would mislead.
type relay interface{ Relays() }

// announce notes the PSNR so far, and tells the peer if it is time to.
func (t *track) announce(psnr float64, due bool) {
	t.count(func(s *TrackStats) { s.PSNR = psnr })
	if due {
		_ = t.connection.WriteRTCP([]rtcp.Packet{fidelity.Announce(t.ssrc, psnr)}) // the next one makes up for it
	}
}

// nextFrame returns the rate for a frame that was just captured, or zero to skip it.
func (t *track) nextFrame() (rate bitrate.Rate, keyFrame bool) {
	rate = bitrate.Rate(max(0, t.controller.FrameBitrate(t.ssrc)))
	if groupSize := float64(t.groupSize()); groupSize > 0 {
		rate = rate.Times(groupSize / (groupSize + 1))
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if rate == 0 {
		t.stats.FramesSkipped++
	}
	return rate, t.keys.due(t.now())
}

func (t *track) sendFiller(ctx context.Context) error {
	const interval = time.Second / 30
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	var frame []byte
	for {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case captured := <-ticker.C:
			rate, keyFrame := t.nextFrame()
			if rate == 0 {
				continue
			}
			frame = codec.AppendVP8Filler(frame[:0], int(rate.Bytes(interval)), frame == nil || keyFrame)
			if err := t.writeVP8(frame, captured); err != nil {
				return err
			}
		}
	}
}
