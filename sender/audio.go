package sender

import (
	"context"
	"slices"
	"time"

	"github.com/vtpeer/vtpeer/internal/bitrate"
	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/control"
	"github.com/vtpeer/vtpeer/internal/wire"
)

// maxCaptureJitter is how far capture times may stray before sound is taken to be missing.
const maxCaptureJitter = 60 * time.Millisecond

func (t *track) sendAudio(ctx context.Context, source AudioSource) error {
	var encoder codec.OpusEncoder
	defer encoder.Close()
	var samples []int16
	var timestamp uint32
	var expected time.Time
	var wasSilent bool
	for {
		plan, dtx := t.audioPlan()
		count := int(plan.Packet/codec.PacketDuration) * codec.PacketSamples
		samples = slices.Grow(samples[:0], count)[:count]
		captured, err := readPacket(ctx, source, samples)
		if err != nil {
			return err
		}
		// Timestamps count samples, by the device's own clock. Reports relate that to the video's.
		if expected.IsZero() {
			timestamp = t.timestamp(captured)
		} else if gap := captured.Sub(expected); gap > maxCaptureJitter {
			timestamp += control.Ticks(gap, codec.SampleRate)
		}
		t.observeCapture(timestamp, captured)

		encoder.Loss, _ = t.pathNow()
		encoder.DTX = dtx
		packet, err := encoder.Encode(samples, plan.Rate)
		if err != nil {
			return err
		}
		// Of a silence only the first packet goes, which tells the decoder to make the background up.
		silent := dtx && codec.OpusSilent(packet)
		if b := t.local.bound.Load(); b != nil && (!silent || !wasSilent) {
			t.countSent(packet)
			if err := b.write(t.header(b.payloadType, timestamp, wasSilent), packet); err != nil {
				return err
			}
		}
		timestamp, expected, wasSilent = timestamp+uint32(count), captured.Add(plan.Packet), silent
	}
}

// audioPlan returns what the controller wants, within what the peer's a=fmtp line allows.
func (t *track) audioPlan() (plan control.AudioPlan, dtx bool) {
	plan = control.FullAudio
	if controller, ok := t.controller.(wholeController); ok {
		rate, packet := controller.AudioBitrate()
		plan = control.AudioPlan{Rate: bitrate.Rate(rate), Packet: packet}
	}
	b := t.local.bound.Load()
	if b == nil {
		return plan, false
	}
	if longest, given := wire.FormatParameter(b.format, "maxptime"); given {
		plan.Packet = max(codec.PacketDuration, min(plan.Packet, time.Duration(longest)*time.Millisecond).Truncate(codec.PacketDuration))
	}
	wanted, given := wire.FormatParameter(b.format, "usedtx")
	return plan, !given || wanted != 0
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
