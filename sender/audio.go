package sender

import (
	"context"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/rtp/rtptime"
)

// The rate of sound, and the length of its packets, where no controller has a say.
const (
	usualAudioRate   = 32 * bitrate.Kbps
	usualAudioPacket = codec.PacketDuration
)

func (t *track) sendAudio(ctx context.Context, source AudioSource) error {
	encoder := soundEncoder{plan: t.audioPlan, write: (&soundWriter{track: t}).write}
	return encoder.run(ctx, source)
}

// audioPlan returns what the controller wants, and what the peer allows.
func (t *track) audioPlan() audioPlan {
	terms := t.terms()
	plan := audioPlan{codec: terms.codec.Codec, peer: terms.peer, rate: usualAudioRate, packet: usualAudioPacket}
	if t.control.audio != nil {
		rate, packet := t.control.audio.AudioBitrate()
		plan.rate, plan.packet = bitrate.Rate(rate), packet
	}
	// In-band FEC would only repeat a copy, at the cost of the sound's own bits.
	plan.copies = t.soundCopies(terms, plan)
	if plan.copies == 0 {
		plan.loss = t.feedback.pathNow().Loss()
	}
	return plan
}

// soundWriter sends the packets of one encoder. Their positions become timestamps, which reports relate to the video's.
type soundWriter struct {
	track *track
	// origin is the timestamp of position zero, in the clock of codec.
	origin uint32
	codec  *codec.Codec

	redundancy redundancy
}

func (w *soundWriter) write(s sound) error {
	t, position := w.track, rtptime.Ticks(s.position, s.codec.ClockRate)
	if w.codec != s.codec {
		w.codec, w.origin = s.codec, t.timestamp(s.captured)-position
	}
	t.observeCapture(w.origin+position, s.captured)
	terms := t.terms()
	if !terms.isBound() || terms.codec.Codec != s.codec || s.silent {
		return nil
	}
	t.stats.onPacket(s.packet)
	header, payload := t.header(terms, w.origin+position, s.resumes), s.packet
	if wrapped, ok := w.redundancy.wrap(header.PayloadType, header.Timestamp, payload, t.audioPlan().copies); ok {
		header.PayloadType, payload = terms.fec.RED, wrapped
	}
	_, err := terms.out.WriteRTP(header, payload)
	return err
}

func samplesIn(length time.Duration) int { return int(rtptime.Ticks(length, codec.SampleRate)) }
