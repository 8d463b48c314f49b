package sender

import (
	"context"
	"slices"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/cc"
	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/rtp/rtptime"
	"github.com/vtpeer/vtpeer/internal/rtp/wire"
)

// maxCaptureJitter is how far capture times may stray before sound is taken to be missing.
const maxCaptureJitter = 60 * time.Millisecond

// sound is one Opus packet. Its position counts samples, by the device's own clock.
type sound struct {
	packet   []byte
	captured time.Time
	position uint32
	// silent is set if it need not be sent, and resumes if it ends a silence.
	silent, resumes bool
}

type audioPlan struct {
	cc.AudioPlan
	loss float64
	dtx  bool
}

func (t *track) sendAudio(ctx context.Context, source AudioSource) error {
	return encodeAudio(ctx, source, t.audioPlan, t.opusWriter())
}

// encodeAudio gives each packet to write, which must not keep it.
func encodeAudio(ctx context.Context, source AudioSource, nextPlan func() audioPlan, write func(sound) error) error {
	var encoder codec.OpusEncoder
	defer encoder.Close()
	var samples []int16
	var position uint32
	var expected time.Time
	var wasSilent bool
	for {
		plan := nextPlan()
		count := int(plan.Packet/codec.PacketDuration) * codec.PacketSamples
		samples = slices.Grow(samples[:0], count)[:count]
		captured, err := readPacket(ctx, source, samples)
		if err != nil {
			return err
		}
		if gap := captured.Sub(expected); !expected.IsZero() && gap > maxCaptureJitter {
			position += rtptime.Ticks(gap, codec.SampleRate)
		}
		encoder.Loss, encoder.DTX = plan.loss, plan.dtx
		packet, err := encoder.Encode(samples, plan.Rate)
		if err != nil {
			return err
		}
		// Of a silence only the first packet goes, which tells the decoder to make the background up.
		silent := plan.dtx && codec.OpusSilent(packet)
		if err := write(sound{packet, captured, position, silent && wasSilent, wasSilent}); err != nil {
			return err
		}
		position, expected, wasSilent = position+uint32(count), captured.Add(plan.Packet), silent
	}
}

// opusWriter makes positions timestamps. Reports relate those to the video's.
func (t *track) opusWriter() func(sound) error {
	var origin *uint32
	return func(s sound) error {
		if origin == nil {
			origin = new(t.timestamp(s.captured) - s.position)
		}
		t.observeCapture(*origin+s.position, s.captured)
		b := t.local.bound.Load()
		if b == nil || s.silent {
			return nil
		}
		t.countSent(s.packet)
		return b.write(t.header(b.payloadType, *origin+s.position, s.resumes), s.packet)
	}
}

// audioPlan returns what the controller wants, within what the peer's a=fmtp line allows.
func (t *track) audioPlan() audioPlan {
	plan := audioPlan{AudioPlan: cc.FullAudio}
	if controller, ok := t.controller.(wholeController); ok {
		rate, packet := controller.AudioBitrate()
		plan.AudioPlan = cc.AudioPlan{Rate: bitrate.Rate(rate), Packet: packet}
	}
	plan.loss, _ = t.pathNow()
	b := t.local.bound.Load()
	if b == nil {
		return plan
	}
	if longest, given := wire.FormatParameter(b.format, "maxptime"); given {
		plan.Packet = max(codec.PacketDuration, min(plan.Packet, time.Duration(longest)*time.Millisecond).Truncate(codec.PacketDuration))
	}
	wanted, given := wire.FormatParameter(b.format, "usedtx")
	plan.dtx = !given || wanted != 0
	return plan
}

// readPacket reads 20 ms at a time, and returns when the first sample was captured.
func readPacket(ctx context.Context, source AudioSource, samples []int16) (first time.Time, err error) {
	for piece := range slices.Chunk(samples, codec.PacketSamples) {
		captured, err := source.ReadSamples(ctx, piece)
		if err != nil {
			return first, err
		}
		if first.IsZero() {
			first = captured
		}
	}
	return first, nil
}
