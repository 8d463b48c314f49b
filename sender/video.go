package sender

import (
	"context"
	"image"
	"time"

	"github.com/pion/rtcp"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/stream/lattice"
	"github.com/vtpeer/vtpeer/internal/video/adapt"
	"github.com/vtpeer/vtpeer/internal/video/fidelity"
	"github.com/vtpeer/vtpeer/internal/video/picture"
)

// coder turns a track's pictures into packets.
type coder interface {
	// send takes a picture that will be on show for interval. It may skip it.
	send(s shot, interval time.Duration) (result adapt.Encoded, coded bool, err error)
	// Decoded returns the last picture that was coded, as the peer will see it.
	Decoded() *image.YCbCr
	Close()
}

func (t *track) sendVideo(ctx context.Context, source VideoSource, options VideoOptions) error {
	var out coder = &plainCoder{track: t}
	config, _ := options.Lattice.config() // it has been checked
	splits := config.Shape.Count() > 0 && t.negotiated(LatticeURI)
	if splits {
		out = &latticeCoder{track: t, Encoder: lattice.Encoder{Config: config}}
	}
	defer out.Close()
	next := t.measured(source)
	if options.LookAhead > 0 || splits { // only later frames push lattices out, so a quiet source must be repeated
		var stop func()
		next, stop = delayed(ctx, next, options.LookAhead)
		defer stop()
	}
	var adapter adapt.Adapter
	var scaler picture.Scaler
	var meter fidelity.Meter
	_, relays := source.(relay)
	for frames := 0; ; {
		whole, err := next(ctx)
		if err != nil {
			return err
		}
		size, interval, taken := adapter.Take(whole.captured.Sub(t.epoch), whole.picture.Rect.Size())
		if !taken {
			continue
		}
		result, coded, err := out.send(shot{scaler.Scale(whole.picture, size), whole.captured, whole.hard}, interval)
		if err != nil {
			return err
		} else if !coded {
			continue
		}
		result.KeyIsDue = t.keyIsWanted()
		adapter.OnEncoded(result)
		t.count(func(s *TrackStats) { s.QualityLimitationReason = string(adapter.Limit()) })
		if frames++; frames%fidelity.Every == 0 && !relays {
			meter.Add(whole.picture, out.Decoded())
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

// plainCoder sends one VP8 frame for each picture, within the track's buckets.
type plainCoder struct {
	*track
	codec.VP8Encoder
	size image.Point
}

func (c *plainCoder) send(s shot, interval time.Duration) (result adapt.Encoded, coded bool, err error) {
	b, ok := c.plan(s.captured, interval, s.hard, s.picture.Rect.Size() != c.size)
	if !ok {
		return result, false, nil
	}
	began := time.Now()
	frame, err := c.EncodeWithin(s.picture, b.Aim, b.Most, b.keyFrame)
	if err != nil || len(frame) == 0 {
		return result, false, err
	}
	if stuffing := b.Least - len(frame); stuffing > 0 {
		frame = append(frame, make([]byte, stuffing)...) // decoders stop before it
	}
	result = adapt.Encoded{Rate: b.rate, Bytes: len(frame), Quantizer: c.Quantizer(), Took: time.Since(began)}
	if !c.admit(b, s.captured, len(frame)) {
		return result, false, c.Undo()
	}
	// The frame goes first, so that the controller charges it to the rate that it was coded for.
	c.size, err = s.picture.Rect.Size(), c.writeVP8(frame, s.captured, extension{})
	c.onCoded(&result)
	return result, true, err
}

// onCoded tells the sharing of a frame. A still stays sharp however coarsely its repeats are coded, so they count as fine.
func (t *track) onCoded(frame *adapt.Encoded) {
	if simple := t.sharing.onCoded(t, frame.Bytes, frame.Quantizer); simple {
		frame.Quantizer = 0
	}
}

func (t *track) sendFiller(ctx context.Context) error {
	const interval = time.Second / 30
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	var frame []byte
	for begun := false; ; {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case captured := <-ticker.C:
			b, ok := t.plan(captured, interval, true, !begun)
			if !ok {
				continue
			}
			frame = codec.AppendVP8Filler(frame[:0], min(int(b.Aim), b.Most), b.keyFrame)
			if !t.admit(b, captured, len(frame)) {
				continue
			}
			t.sharing.onCoded(t, len(frame), 0)
			if err := t.writeVP8(frame, captured, extension{}); err != nil {
				return err
			}
			begun = true
		}
	}
}
