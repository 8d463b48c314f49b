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
		w := watching{videoTrack: t, viewer: v, lattices: newLatticeViewer(t)}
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
	viewer   *Viewer
	splicer  fastjoin.Splicer
	lattices *latticeViewer
	// shown is the time of the last frame sent.
	shown time.Time
}

// watch sends one channel until the viewer leaves it, or must start on it again.
func (w *watching) watch(ctx context.Context, channel *Channel) error {
	subscription := channel.viewers.subscribe()
	defer channel.viewers.cancel(subscription)
	defer channel.setDemand(w.viewer, demand{})
	w.splicer.Dialect = w.dialect()
	w.splicer.Tune(channel.config)
	w.lattices.tune(channel.lattice)
	for w.splicer.Dialect == w.dialect() && !w.lattices.mustTune() {
		channel.setDemand(w.viewer, w.demand())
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
	return nil
}

func (w *watching) dialect() fastjoin.Dialect {
	switch terms := w.terms(); {
	case terms.has(fastjoin.LabelURI):
		return fastjoin.Labelled
	case terms.has(fastjoin.URI):
		return fastjoin.Marked
	}
	return fastjoin.Unmarked
}

func (w *watching) demand() demand {
	if w.lattices.chosen {
		return demand{lattices: true}
	}
	w.splicer.Limits = w.limits()
	return demand{plain: w.splicer.Demand()}
}

func (w *watching) show(p *channelPicture) (err error) {
	frame, target := w.share.rates(w.terms().isBound())
	allowed := fastjoin.Allowance{Target: target.Times(w.out.mediaShare()), Frame: frame.Times(w.out.mediaShare())}
	// Another channel's first picture may be older than the last of this one.
	w.shown = slices.MaxFunc([]time.Time{p.captured, w.shown.Add(time.Millisecond)}, time.Time.Compare)
	var whole bool
	if w.lattices.chosen {
		whole, err = w.lattices.send(p.lattices, p.Size, w.shown, allowed.Target, frame == 0)
	} else {
		whole, err = w.splice(p, allowed)
	}
	limit := adapt.Bandwidth
	if whole {
		limit = adapt.None
	}
	w.stats.update(func(s *TrackStats) { s.TargetBitrate, s.QualityLimitationReason = target.Int(), string(limit) })
	return err
}

// splice reports whether the viewer is getting all that its own limits allow.
func (w *watching) splice(p *channelPicture, allowed fastjoin.Allowance) (whole bool, err error) {
	if w.feedback.keyIsDue() || w.splicer.OnSmall() && w.feedback.keyIsWanted() {
		w.splicer.Lose()
	}
	for _, frame := range w.splicer.Splice(w.now(), &p.Picture, allowed) {
		var m mark
		m.uri, m.first = frame.Extension(w.splicer.Dialect)
		if frame.Mark&fastjoin.Join != 0 {
			w.stats.update(func(s *TrackStats) { s.JoinPicturesSent++ })
		}
		coded := vp8.Codec.Frame(frame.Data)
		coded.Key = coded.Key && !frame.IsSmall() // that answers no request for a key frame, but draws one
		if err := w.out.writeFrame(coded, w.shown, m); err != nil {
			return false, err
		}
	}
	return w.splicer.On() == fastjoin.Normal || w.splicer.Confined(), nil
}
