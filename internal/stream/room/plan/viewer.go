// Package plan decides what each viewer of a room is sent, and what each publisher is asked for.
//
// A viewer's link is shared among its videos. Each then takes the simulcast encoding that the link sustains, and
// sheds temporal layers while a backlog drains. One that nothing fits gets stills. A publisher is held to what the
// better links can use, and follows a lone viewer's undershoot too.
//
// It is a plain state machine. Times are durations since any fixed moment, and rates are of video payload.
package plan

import (
	"slices"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
)

// Link is what a viewer's controller knows of its leg, or one video's part of that.
type Link struct {
	// Sustained is the rate that it carries, and Target is less while a backlog drains.
	Sustained, Target bitrate.Rate
	Backlog           time.Duration
	// Full is set if those rates come of meeting a limit. Otherwise they are only as far as the estimate has got.
	Full bool
	// Blind is set if nothing but the video itself could show that there is more room.
	Blind bool
}

func (l Link) part(rate bitrate.Rate) Link {
	l.Sustained, l.Target = rate, l.Target*rate/max(l.Sustained, 1)
	return l
}

// Choose shares a link among a viewer's videos, and moves each one's choice on.
// It returns the rate that the viewer could use next, if its link had the room.
func Choose(now time.Duration, link Link, videos []*Video) (wanted bitrate.Rate) {
	var sending bitrate.Rate
	for _, v := range videos {
		sending += v.rate()
	}
	level, spare := fairLevel(link.Sustained, videos)
	for _, v := range videos {
		even := link.Sustained / bitrate.Rate(len(videos))
		v.Share = link.part(max(even, min(v.top(), level)+spare))
		// What the others leave unused keeps a video going, though it is not asked of the publisher.
		left := link.part(max(v.Share.Sustained, link.Sustained-(sending-v.rate())))
		sending -= v.rate()
		wanted += v.choose(now, left)
		sending += v.rate()
	}
	return wanted
}

// fairLevel returns the most that any video can have if the smaller ones get all that
// they send. If there is room for all, spare is each one's part of what is left.
func fairLevel(rate bitrate.Rate, videos []*Video) (level, spare bitrate.Rate) {
	tops := make([]bitrate.Rate, 0, 8)
	for _, v := range videos {
		tops = append(tops, v.top())
	}
	slices.Sort(tops)
	for i, top := range tops {
		if even := rate / bitrate.Rate(len(tops)-i); top > even {
			return even, 0
		}
		rate -= top
	}
	return bitrate.Unlimited, rate / bitrate.Rate(max(1, len(videos)))
}
