package sender

import (
	"cmp"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/rtp/rtptime"
)

// The rate of sound, and the length of its packets, where no controller has a say.
const (
	usualAudioRate   = 32 * bitrate.Kbps
	usualAudioPacket = codec.PacketDuration
)

// newSoundEncoder returns one that codes for this track alone.
func (t *track) newSoundEncoder(options AudioOptions) *soundEncoder {
	planner := &audioPlanner{track: t, options: options}
	return &soundEncoder{layout: options.layout(), plan: planner.plan, write: (&soundWriter{track: t}).write}
}

// audioPlanner fits a track's options to its peer and its controller.
type audioPlanner struct {
	track   *track
	options AudioOptions
	// ceiling is the last that the controller was told.
	ceiling bitrate.Rate
}

func (p *audioPlanner) plan() audioPlan {
	t, terms := p.track, p.track.terms()
	audio := terms.codec.Audio
	plan := p.options.plan(terms.codec.Codec, audio.Limits(terms.peer).Layout)
	plan.peer = terms.peer
	if t.control.audio != nil {
		if plan.content.Music && audio.FixedRate == 0 {
			p.allow(min(plan.rate, cmp.Or(plan.limits().Rate, plan.rate)))
		}
		rate, packet := t.control.audio.AudioBitrate()
		plan.rate, plan.packet = p.within(plan.rate, bitrate.Rate(rate)), packet
	}
	plan.rate = cmp.Or(audio.FixedRate, plan.rate)
	// In-band FEC would only repeat a copy, at the cost of the sound's own bits.
	plan.copies = t.soundCopies(terms, plan)
	if plan.copies == 0 {
		plan.loss = t.feedback.pathNow().Loss()
	}
	return plan
}

// allow lets the controller give sound more than speech takes.
func (p *audioPlanner) allow(ceiling bitrate.Rate) {
	if music := p.track.control.music; music != nil && ceiling != p.ceiling {
		p.ceiling = ceiling
		music.SetMaxAudioBitrate(ceiling.Int())
	}
}

// within returns the controller's rate, which only options that were set can lower.
func (p *audioPlanner) within(wanted, allowed bitrate.Rate) bitrate.Rate {
	if p.options.Bitrate == 0 && !p.options.Stereo {
		return allowed
	}
	return min(wanted, allowed)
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
	if wrapped, ok := w.redundancy.wrap(header.PayloadType, header.Timestamp, payload, s.copies); ok {
		header.PayloadType, payload = terms.fec.RED, wrapped
	}
	_, err := terms.out.WriteRTP(header, payload)
	return err
}
