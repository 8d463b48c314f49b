package sender

import (
	"context"
	"slices"

	"github.com/vtpeer/vtpeer/internal/codec/opus"
)

// sharedLoss is the loss that a channel's in-band FEC is sized for, whoever listens.
const sharedLoss = 0.03

// AudioChannel encodes one sound for any number of listeners, as Opus at 32 kbit/s. A listener whose peer
// cannot take those packets costs an encoder of its own. It is safe for concurrent use.
type AudioChannel struct {
	source    AudioSource
	listeners subscribers[sound]
}

// NewAudioChannel returns an AudioChannel, which sends nothing until it is Run.
func NewAudioChannel(source AudioSource) *AudioChannel { return &AudioChannel{source: source} }

// Run encodes until the source or ctx ends.
func (c *AudioChannel) Run(ctx context.Context) error {
	plan := audioPlan{
		codec: opus.Codec,
		rate:  usualAudioRate, packet: usualAudioPacket, loss: sharedLoss,
	}
	encoder := soundEncoder{plan: func() audioPlan { return plan }, write: func(s sound) error {
		s.packet, s.samples = slices.Clone(s.packet), slices.Clone(s.samples)
		c.listeners.publish(s)
		return nil
	}}
	return unlessEnded(ctx, "audio channel", encoder.run(ctx, c.source))
}

// AddListener adds an Opus track that plays a channel.
func (s *Sender) AddListener(channel *AudioChannel) error {
	return s.add(only(opus.Codec), func(t *track) {
		t.send = func(ctx context.Context) error { return t.listen(ctx, channel) }
	})
}

func (t *track) listen(ctx context.Context, channel *AudioChannel) error {
	subscription := channel.listeners.subscribe()
	defer channel.listeners.cancel(subscription)
	shared := soundWriter{track: t}
	own := soundEncoder{plan: t.audioPlan, write: (&soundWriter{track: t}).write}
	defer own.close()
	for {
		var err error
		select {
		case <-ctx.Done():
			return ctx.Err()
		case s := <-subscription.items:
			if t.canShare(s) {
				err = shared.write(s)
			} else {
				err = own.add(s.samples, s.captured)
			}
		}
		if err != nil {
			return err
		}
	}
}

// canShare reports whether the peer takes a channel's packets as they are.
func (t *track) canShare(s sound) bool {
	terms := t.terms()
	limits := terms.codec.Audio.Limits(terms.peer)
	return terms.codec.Codec == s.codec &&
		(limits.Rate == 0 || limits.Rate >= usualAudioRate) &&
		(limits.Packet == 0 || limits.Packet >= usualAudioPacket)
}
