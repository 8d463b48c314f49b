package sender

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/codec/opus"
)

// sharedLoss is the loss that a channel's in-band FEC is sized for, whoever listens.
const sharedLoss = 0.03

// AudioChannel encodes one sound for any number of listeners, as Opus. A listener whose peer
// cannot take those packets costs an encoder of its own. It is safe for concurrent use.
type AudioChannel struct {
	source    AudioSource
	options   AudioOptions
	listeners subscribers[sound]
}

// NewAudioChannel returns an AudioChannel, which sends nothing until it is Run.
func NewAudioChannel(source AudioSource) *AudioChannel { return &AudioChannel{source: source} }

// NewAudioChannelWith is NewAudioChannel with options. Their Codec limits what listeners may be sent.
func NewAudioChannelWith(source AudioSource, options AudioOptions) (*AudioChannel, error) {
	_, err := options.codecs()
	if err = errors.Join(err, options.check(source)); err != nil {
		return nil, fmt.Errorf("sender: %w", err)
	}
	return &AudioChannel{source: source, options: options}, nil
}

// plan returns that of the shared packets, whose rate no controller has a say in.
func (c *AudioChannel) plan() audioPlan {
	plan := c.options.plan(opus.Codec, codec.Stereo)
	plan.loss = sharedLoss
	return plan
}

// Run encodes until the source or ctx ends.
func (c *AudioChannel) Run(ctx context.Context) error {
	encoder := soundEncoder{layout: c.options.layout(), plan: c.plan, write: func(s sound) error {
		s.packet, s.samples = slices.Clone(s.packet), slices.Clone(s.samples)
		c.listeners.publish(s)
		return nil
	}}
	return unlessEnded(ctx, "audio channel", encoder.run(ctx, c.source))
}

// AddListener adds an audio track that plays a channel.
func (s *Sender) AddListener(channel *AudioChannel) error {
	codecs, err := channel.options.codecs()
	if err != nil {
		return fmt.Errorf("sender: %w", err)
	}
	return s.add(codecs, func(t *track) {
		t.send = func(ctx context.Context) error { return t.listen(ctx, channel) }
	})
}

func (t *track) listen(ctx context.Context, channel *AudioChannel) error {
	subscription := channel.listeners.subscribe()
	defer channel.listeners.cancel(subscription)
	shared := soundWriter{track: t}
	own := t.newSoundEncoder(channel.options)
	defer own.close()
	for {
		var err error
		select {
		case <-ctx.Done():
			return ctx.Err()
		case s := <-subscription.items:
			if t.canShare(channel.plan()) {
				s.copies = own.plan().copies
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
func (t *track) canShare(plan audioPlan) bool {
	terms := t.terms()
	limits := terms.codec.Audio.Limits(terms.peer)
	return terms.codec.Codec == plan.codec && limits.Layout >= plan.content.Layout &&
		(limits.Rate == 0 || limits.Rate >= plan.rate) &&
		(limits.Packet == 0 || limits.Packet >= plan.packet)
}
