package sender

import (
	"bytes"
	"context"

	"github.com/vtpeer/vtpeer/internal/cc"
)

// sharedLoss is the loss that a channel's in-band FEC is sized for, whoever listens.
const sharedLoss = 0.03

// AudioChannel encodes one sound for any number of listeners, as Opus at 32 kbit/s. It is safe for concurrent use.
type AudioChannel struct {
	source   AudioSource
	audience audience[sound]
}

// NewAudioChannel returns an AudioChannel, which sends nothing until it is Run.
func NewAudioChannel(source AudioSource) *AudioChannel { return &AudioChannel{source: source} }

// Run encodes until the source or ctx ends.
func (c *AudioChannel) Run(ctx context.Context) error {
	plan := func() audioPlan { return audioPlan{AudioPlan: cc.FullAudio, loss: sharedLoss} }
	return unlessEnded(ctx, "audio channel", encodeAudio(ctx, c.source, plan, func(s sound) error {
		s.packet = bytes.Clone(s.packet)
		c.audience.give(s)
		return nil
	}))
}

// AddListener adds an Opus track that plays a channel.
func (s *Sender) AddListener(channel *AudioChannel) error {
	_, err := s.add(opus, func(ctx context.Context, t *track) error {
		seat, write := channel.audience.join(), t.opusWriter()
		defer channel.audience.leave(seat)
		for {
			select {
			case <-ctx.Done():
				return ctx.Err()
			case s := <-seat.items:
				if err := write(s); err != nil {
					return err
				}
			}
		}
	})
	return err
}
