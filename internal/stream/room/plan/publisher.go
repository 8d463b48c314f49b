package plan

import (
	"slices"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/cc/tuning"
)

const (
	// For one viewer's sake the others give up no more than leastShare of their rate, which is about 3 dB.
	// One that has fallen back on stills needs rejoinShare, so that the publisher's rate does not swing.
	leastShare, rejoinShare = 0.5, 0.6
	// fitShare of a viewer's rate is asked for where an encoding must be seen to fit, before the viewer takes it up.
	fitShare = 0.8
	// A browser that is asked for under leastUndershoot of the link cannot make its frames that small at
	// once. It drops them a second later to make up for that, just as the backlog has gone.
	leastUndershoot = 0.5
)

// Track is a published video.
type Track struct {
	// Encodings are as in Video. Simulcast is set if there could be several.
	Encodings []Encoding
	Simulcast bool
	// Obeys is set if the publisher takes requests, and Undershoots if it can follow any fall from one frame to the next.
	Obeys, Undershoots bool
	// Uplink is the most that its own link is known to carry.
	Uplink bitrate.Rate
}

// Limit returns the rate to ask of a track's publisher for its viewers' sake, and tells them which it follows.
func (t Track) Limit(viewers []*Video) bitrate.Rate {
	if len(viewers) == 0 {
		return bitrate.Unlimited
	}
	limit, followed := t.limit(viewers)
	for _, v := range viewers {
		v.followed = t.Obeys && followed(v)
	}
	return limit
}

func (t Track) limit(viewers []*Video) (_ bitrate.Rate, followed func(*Video) bool) {
	var best bitrate.Rate
	for _, v := range viewers {
		best = max(best, v.asks())
	}
	switch {
	case len(viewers) == 1 && len(t.Encodings) == 1:
		return min(best, t.undershoot(viewers[0].Share)), func(*Video) bool { return true }
	case t.Simulcast:
		// The publisher fills its encodings from the smallest up, so only the largest follows the limit.
		limit := best.Times(fitShare)
		if slices.ContainsFunc(viewers, func(v *Video) bool { return !v.Share.Full }) {
			limit = max(limit, t.Encodings[len(t.Encodings)-1].Full()) // it may be about to find room for that
		}
		for _, e := range t.Encodings[:len(t.Encodings)-1] {
			limit += e.Full()
		}
		return limit, func(v *Video) bool { return len(t.Encodings) == 1 && v.asks() >= limit }
	default:
		return t.common(viewers, best)
	}
}

// undershoot returns the rate at which a lone viewer's backlog is to drain.
func (t Track) undershoot(link Link) bitrate.Rate {
	if t.Undershoots {
		return link.Target
	}
	return max(link.Target, link.Sustained.Times(leastUndershoot))
}

// common finds one rate for all. It is the most that the better links can take, with temporal layers shed if need be.
func (t Track) common(viewers []*Video, best bitrate.Rate) (limit bitrate.Rate, followed func(*Video) bool) {
	rates := t.Encodings[0].Rates
	stretch := max(1, float64(rates[topLayer]/max(rates[0], tuning.LeastVideo)*fitShare))
	usual := min(median(viewers), t.Uplink)
	counts := func(v *Video) bool {
		if v.Stills {
			return v.Share.Sustained.Times(stretch) >= usual.Times(rejoinShare)
		}
		return v.Share.Sustained.Times(stretch) >= usual.Times(leastShare)
	}
	limit = best
	for _, v := range viewers {
		if counts(v) {
			limit = min(limit, v.asks().Times(stretch))
		}
	}
	return limit, func(v *Video) bool { return counts(v) && v.asks() >= limit }
}

// asks returns the rate that a viewer would have the publisher send.
func (v *Video) asks() bitrate.Rate {
	if v.Stills {
		return v.Share.Sustained.Times(fitShare)
	}
	return v.Share.Sustained
}

// median takes the better of two in the middle.
func median(viewers []*Video) bitrate.Rate {
	rates := make([]bitrate.Rate, len(viewers))
	for i, v := range viewers {
		rates[i] = v.Share.Sustained
	}
	slices.Sort(rates)
	return rates[len(rates)/2]
}
