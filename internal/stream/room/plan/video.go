package plan

import (
	"slices"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/cc/filter"
	"github.com/vtpeer/vtpeer/internal/cc/layers"
	"github.com/vtpeer/vtpeer/internal/cc/tuning"
	"github.com/vtpeer/vtpeer/internal/codec"
)

// None stands for no encoding.
const None = -1

const (
	topLayer = codec.MaxLayers - 1

	// swing is how far an encoder strays over its rate in a second. Less than that is no overload.
	swing = 1.25
	// From shedBacklog, temporal layers are shed. It is over what one large frame leaves.
	shedBacklog = 80 * time.Millisecond
	// layerRest keeps a temporal layer off for long enough to see whether the backlog has gone.
	layerRest = 500 * time.Millisecond

	// Video stops at stopBacklog, and sooner the further it overruns the link.
	stopBacklog = 250 * time.Millisecond
	// stopPatience lets a publisher obey, and its rate be measured anew, before an overload stops the video.
	stopPatience = 2 * time.Second
	// blindRetry is when video that has stopped is tried again on a link that nothing else measures.
	blindRetry = 10 * time.Second
)

// Encoding is one of a track's simulcast streams, or its only one.
type Encoding struct {
	ID int
	// Rates has that of each temporal layer, together with those below it.
	Rates [codec.MaxLayers]bitrate.Rate
	// New is set while those are not to be relied on, and a smaller encoding is to be had.
	New bool
}

// Full returns the rate of all its layers.
func (e Encoding) Full() bitrate.Rate { return e.Rates[topLayer] }

// Video is one track on its way to one viewer.
type Video struct {
	// Encodings are those that are being published, smallest first. There must be one.
	Encodings []Encoding
	// Flowing is the ID of the one that the viewer is getting, or None.
	Flowing int

	// Encoding is the ID of the one to send, or to take stills of if Stills is set.
	Encoding int
	Stills   bool
	// Layer is the highest temporal one to send, of whichever encoding is flowing.
	Layer int
	// Share is the video's part of the link.
	Share Link

	// followed is set while the publisher is being held to that part.
	followed  bool
	simulcast layers.Chooser
	// shedAt is when a temporal layer was last too much.
	shedAt time.Duration
	// steadyAt is when there was last no reason to go to stills, or to leave them, and changedAt when it last did.
	steadyAt, changedAt time.Duration
	// penalty is how long stills must last, after video that did not.
	penalty time.Duration
	resumed bool
}

// NewVideo returns one that begins with all layers.
func NewVideo(now time.Duration) *Video {
	return &Video{Flowing: None, Encoding: None, Layer: topLayer, steadyAt: now}
}

// Limited reports whether the viewer gets only some of the pictures.
func (v *Video) Limited() bool {
	return v.Stills || len(v.Encodings) > 0 && v.rate() < v.current().Full()
}

func (v *Video) top() bitrate.Rate { return v.Encodings[len(v.Encodings)-1].Full() }

// current returns the encoding that is flowing, or else the one that is about to.
func (v *Video) current() Encoding {
	for _, id := range []int{v.Flowing, v.Encoding} {
		if i := slices.IndexFunc(v.Encodings, func(e Encoding) bool { return e.ID == id }); i >= 0 {
			return v.Encodings[i]
		}
	}
	return v.Encodings[0]
}

// rate returns what the video takes of the link.
func (v *Video) rate() bitrate.Rate {
	if v.Stills {
		return v.StillRate()
	}
	return v.current().Rates[v.Layer]
}

// StillRate returns the rate at which to send stills. It leaves room for a backlog to drain, and for probes.
func (v *Video) StillRate() bitrate.Rate {
	if v.Share.Backlog > stopBacklog {
		return 0
	}
	return v.Share.Target.Times(tuning.MostOf)
}

// choose returns the rate to look for room for.
func (v *Video) choose(now time.Duration, link Link) (wanted bitrate.Rate) {
	wanted = v.chooseEncoding(now, link)
	v.chooseLayer(now, link)
	smallest := v.Encodings[0]
	if v.Stills {
		v.Encoding, v.Layer = smallest.ID, 0
		v.considerResuming(now, link, smallest.Rates[0])
	} else {
		v.considerStopping(now, link, smallest.Rates[0])
	}
	if v.followed {
		return max(wanted, 2*v.top()) // the publisher may have more to give
	}
	return wanted
}

func (v *Video) chooseEncoding(now time.Duration, link Link) (wanted bitrate.Rate) {
	rates := make([]int, 0, 4)
	for _, e := range v.Encodings {
		if e.New && e.ID != v.Flowing {
			break
		}
		rates = append(rates, e.Full().Int())
	}
	room := layers.Room{Rate: link.Sustained, Troubled: link.Backlog > tuning.NoticeableBacklog}
	if v.Flowing != None && !room.Troubled {
		// A change costs a key frame, so temporal layers ride out the encoder's swings.
		if full := v.current().Full(); !link.Full || full <= room.Rate.Times(swing) {
			room.Rate = max(room.Rate, full)
		}
	}
	v.Encoding = v.Encodings[v.simulcast.Choose(now, room, rates)].ID
	return bitrate.Rate(slices.Max(rates))
}

// chooseLayer goes by the target, since a temporal layer can be shed and taken up again at no cost.
func (v *Video) chooseLayer(now time.Duration, link Link) {
	// A publisher that follows this link drains a short backlog by itself, with every frame kept.
	rates, queued := v.current().Rates, link.Backlog > stopBacklog || link.Backlog > shedBacklog && !v.followed
	keep, take := link.Target.Times(swing), link.Target
	switch {
	case queued:
		keep, take = link.Target, 0
	case !link.Full:
		keep = bitrate.Unlimited
	case v.followed:
		keep, take = link.Sustained.Times(swing*swing), link.Sustained.Times(swing)
	}
	for v.Layer > 0 && rates[v.Layer] > keep {
		v.Layer, v.shedAt = v.Layer-1, now
	}
	rested := now-v.shedAt >= layerRest || v.shedAt == 0
	if link.Blind && !queued && now-v.shedAt >= blindRetry {
		take = bitrate.Unlimited
	}
	for v.Layer < topLayer && rested && rates[v.Layer+1] <= take {
		v.Layer++
	}
}

// considerStopping takes the least rate at which the video can go on.
func (v *Video) considerStopping(now time.Duration, link Link, least bitrate.Rate) {
	overrun := float64(least / max(link.Sustained, 1))
	if overrun <= swing {
		v.steadyAt = now
	}
	// A publisher that follows this link slows down about as soon as the video could stop, and with no key frame.
	backlogged := !v.followed && overrun > 1 && filter.Scale(link.Backlog, overrun) > stopBacklog
	if !backlogged && link.Target > 0 && (!link.Full || now-v.steadyAt < stopPatience) {
		return
	}
	if v.resumed && now-v.changedAt < tuning.LayerTrial {
		v.penalty = filter.Clamp(2*v.penalty, tuning.LayerPenalty, tuning.MostLayerPenalty)
	} else {
		v.penalty = 0
	}
	v.Stills, v.steadyAt, v.changedAt = true, now, now
}

func (v *Video) considerResuming(now time.Duration, link Link, least bitrate.Rate) {
	calm := link.Backlog < shedBacklog && link.Target > 0
	if !calm || least > link.Sustained {
		v.steadyAt = now
	}
	proven, retry := now-v.steadyAt >= tuning.LayerProof, link.Blind && calm && now-v.changedAt >= blindRetry
	if (proven || retry) && now-v.changedAt >= v.penalty {
		v.Stills, v.resumed, v.steadyAt, v.changedAt = false, true, now, now
		v.Layer, v.shedAt = topLayer, 0
		v.chooseLayer(now, link)
	}
}
