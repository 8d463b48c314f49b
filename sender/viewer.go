package sender

import (
	"context"
	"slices"
	"sync/atomic"
	"time"

	"github.com/vtpeer/vtpeer/internal/codec/vp8"
	"github.com/vtpeer/vtpeer/internal/stream/fastjoin"
	"github.com/vtpeer/vtpeer/internal/video/adapt"
)

// Viewer is a track that shows a Channel. It is safe for concurrent use.
type Viewer struct {
	channel  atomic.Pointer[Channel]
	switched chan struct{}
}

// AddViewer adds a VP8 track that shows a channel. Where the controller's target is under the
// channel's bitrate, it gets a smaller picture and then fewer frames. So have the controller
// start at that bitrate, and allow it half as much again. A peer whose max-fs or max-fr is under the
// channel's gets the same. The track outlasts the channel's source, so that it can be switched.
func (s *Sender) AddViewer(channel *Channel) (*Viewer, error) {
	v := &Viewer{switched: make(chan struct{}, 1)}
	v.channel.Store(channel)
	err := s.addVideo(only(vp8.Codec), VideoOptions{}, func(ctx context.Context, t *videoTrack) error {
		w := watching{videoTrack: t, viewer: v}
		for ctx.Err() == nil {
			if err := w.watch(ctx, v.channel.Load()); err != nil {
				return err
			}
		}
		return ctx.Err()
	})
	if err != nil {
		return nil, err
	}
	return v, nil
}

// Switch changes to another channel, with no renegotiation.
func (v *Viewer) Switch(channel *Channel) {
	if v.channel.Swap(channel) != channel {
		select {
		case v.switched <- struct{}{}:
		default:
		}
	}
}

// watching is a Viewer's state while it is being sent to.
type watching struct {
	*videoTrack
	viewer  *Viewer
	splicer fastjoin.Splicer
	// shown is the time of the last frame sent.
	shown time.Time
}

// watch sends one channel until the viewer leaves it.
func (w *watching) watch(ctx context.Context, channel *Channel) error {
	subscription := channel.viewers.subscribe()
	defer channel.viewers.cancel(subscription)
	defer channel.setDemand(w.viewer, fastjoin.Demand{})
	w.splicer.Tune(channel.config)
	for {
		w.splicer.Limits = w.limits()
		channel.setDemand(w.viewer, w.splicer.Demand())
		select {
		case <-ctx.Done():
			return nil
		case <-w.viewer.switched:
			return nil
		case p := <-subscription.items:
			if subscription.missed.Load() {
				return nil
			}
			if err := w.show(p); err != nil {
				return err
			}
		}
	}
}

func (w *watching) show(p *channelPicture) error {
	if w.feedback.keyIsDue() {
		w.splicer.Lose()
	}
	frame, target := w.share.rates(w.terms().isBound())
	allowed := fastjoin.Allowance{Target: target.Times(w.out.mediaShare()), Frame: frame.Times(w.out.mediaShare())}
	frames := w.splicer.Splice(w.now(), &p.Picture, allowed, w.terms().has(fastjoin.URI))

	// Another channel's first picture may be older than the last of this one.
	if len(frames) > 0 {
		w.shown = slices.MaxFunc([]time.Time{p.captured, w.shown.Add(time.Millisecond)}, time.Time.Compare)
	}
	limit := adapt.Bandwidth
	if w.splicer.On() == fastjoin.Normal || w.splicer.Confined() {
		limit = adapt.None
	}
	w.stats.update(func(s *TrackStats) { s.TargetBitrate, s.QualityLimitationReason = target.Int(), string(limit) })
	for _, frame := range frames {
		m := mark{uri: fastjoin.URI}
		if frame.Mark != 0 {
			m.first = []byte{byte(frame.Mark)}
		}
		if frame.Mark&fastjoin.Join != 0 {
			w.stats.update(func(s *TrackStats) { s.JoinPicturesSent++ })
		}
		if err := w.out.writeFrame(vp8.Codec.Frame(frame.Data), w.shown, m); err != nil {
			return err
		}
	}
	return nil
}
