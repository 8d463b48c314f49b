package sender

import (
	"context"
	"slices"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/rtp/mtu"
)

const (
	// maxCaptureJitter is how far capture times may stray before sound is taken to be missing.
	maxCaptureJitter = 60 * time.Millisecond
	// averageOver is for how long rate that the peer allows is saved up for louder packets.
	averageOver = 250 * time.Millisecond
)

// sound is one packet, and the samples that it was made of. Its position is by the device's own clock.
type sound struct {
	codec    *codec.Codec
	packet   []byte
	samples  []int16
	captured time.Time
	position time.Duration
	// silent is set if it need not be sent, and resumes if it ends a silence.
	silent, resumes bool
	// copies is how many earlier packets go with it.
	copies int
}

// audioPlan is how sound should be coded, as far as the peer's parameters allow.
type audioPlan struct {
	codec   *codec.Codec
	peer    codec.Parameters
	content codec.AudioContent
	rate    bitrate.Rate
	packet  time.Duration
	// loss is what in-band FEC is sized for, and copies is how many earlier packets go with each.
	loss   float64
	copies int
}

func (p audioPlan) limits() codec.AudioLimits { return p.codec.Audio.Limits(p.peer) }

// length returns that of the codec's longest packet that is within the plan and the limits, or else its shortest.
func (p audioPlan) length() time.Duration {
	most, lengths := p.packet, p.codec.Audio.Durations
	if limit := p.limits().Packet; limit > 0 {
		most = min(most, limit)
	}
	for _, length := range slices.Backward(lengths) {
		if length <= most {
			return length
		}
	}
	return lengths[0]
}

// soundEncoder cuts sound into packets and codes them. It gives each to write, which must not keep it.
type soundEncoder struct {
	// layout is that of the samples that it is given.
	layout codec.Layout
	plan   func() audioPlan
	write  func(sound) error

	encoder codec.AudioEncoder
	content codec.AudioContent
	// mixed is a packet in the encoder's layout.
	mixed []int16
	// held waits for its packet to fill. Its first sample is that of next.
	held []int16
	next sound
	// expected is when the sound that follows the last packet should have been captured.
	expected time.Time
	// saved is the bytes that the peer's limit on the average rate still allows.
	saved float64
}

// run codes a source until it or ctx ends.
func (e *soundEncoder) run(ctx context.Context, source AudioSource) error {
	defer e.close()
	read, samples := source.ReadSamples, make([]int16, e.layout.Samples(codec.PacketDuration))
	if stereo, ok := source.(StereoSource); ok && e.layout == codec.Stereo {
		read = stereo.ReadStereo
	}
	for {
		captured, err := read(ctx, samples)
		if err != nil {
			return err
		}
		if err := e.add(samples, captured); err != nil {
			return err
		}
	}
}

func (e *soundEncoder) add(samples []int16, captured time.Time) error {
	if len(e.held) == 0 {
		if gap := captured.Sub(e.expected); !e.expected.IsZero() && gap > maxCaptureJitter {
			e.next.position += gap
		}
		e.next.captured = captured
	}
	e.held = append(e.held, samples...)
	plan := e.plan()
	for length := plan.length(); len(e.held) >= e.layout.Samples(length); {
		if err := e.encode(plan, length); err != nil {
			return err
		}
	}
	return nil
}

// encode sends the start of what is held.
func (e *soundEncoder) encode(plan audioPlan, length time.Duration) error {
	if e.next.codec != plan.codec || e.content != plan.content {
		e.close()
		e.encoder, e.next.codec, e.content = plan.codec.Audio.NewEncoder(plan.content), plan.codec, plan.content
	}
	s, request := e.next, e.request(plan, length)
	s.samples, s.copies = e.held[:e.layout.Samples(length)], plan.copies
	e.mixed = e.content.Layout.Append(e.mixed[:0], s.samples, e.layout)
	var err error
	s.packet, err = e.encoder.Encode(e.mixed, request)
	if err != nil {
		return err
	}
	e.saved = max(0, e.saved-float64(len(s.packet)))

	// Of a silence only the first packet goes, which tells the decoder to make the background up.
	silent := request.DTX && plan.codec.Audio.Silent(s.packet)
	s.silent = silent && s.resumes
	err = e.write(s)

	e.held, e.expected = slices.Delete(e.held, 0, len(s.samples)), s.captured.Add(length)
	e.next = sound{codec: s.codec, captured: e.expected, position: s.position + length, resumes: silent}
	return err
}

func (e *soundEncoder) request(plan audioPlan, length time.Duration) codec.AudioRequest {
	limits := plan.limits()
	request := codec.AudioRequest{Rate: plan.rate, Loss: plan.loss, Most: mtu.MaxPayload}
	request.DTX = limits.DTX && !plan.content.Music // whose quiet passages are no silence
	if limits.Rate > 0 {
		// An encoder takes its rate only as an aim.
		e.saved = min(e.saved+limits.Rate.Bytes(length), limits.Rate.Bytes(averageOver))
		request.Rate, request.Most = min(request.Rate, limits.Rate), min(request.Most, max(1, int(e.saved)))
	}
	return request
}

func (e *soundEncoder) close() {
	if e.encoder != nil {
		e.encoder.Close()
	}
}
