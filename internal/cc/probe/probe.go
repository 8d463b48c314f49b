// Package probe says when to send a train of padding, and how large, while media does not measure the link.
//
// Probes go in rounds. The first of a round is sized for what is being sent, which the link is known to carry,
// and each later one for what the one before it showed. So none keeps the link busy for much longer than is
// asked, even one that has slowed since the last round.
package probe

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/cc/filter"
	"github.com/vtpeer/vtpeer/internal/cc/measure"
	"github.com/vtpeer/vtpeer/internal/cc/state"
	"github.com/vtpeer/vtpeer/internal/cc/tuning"
	"github.com/vtpeer/vtpeer/internal/rtp/mtu"
)

// Train is one probe: so many packets, each with so many bytes of padding.
type Train struct {
	Packets, Padding int
	// Delay is how long it is to wait, with any video behind it.
	Delay time.Duration
}

// Bytes returns the size on the wire of all but the first packet, whose arrival only starts the clock.
func (t Train) Bytes() int { return max(0, t.Packets-1) * (t.Padding + headers) }

// MostPadding is all that RTP can count.
const MostPadding = 255

// leastPadding makes two packets a train.
const leastPadding, headers = 128, 20 + mtu.TransportOverhead

func trainOf(bytes int) Train {
	const full = MostPadding + headers
	timed := max(1, (bytes+full-1)/full)
	return Train{Packets: 1 + timed, Padding: max(leastPadding, bytes/timed-headers)}
}

// Prober runs the rounds.
type Prober struct {
	// Eager is set while video is paused for want of room. Probes then take more, and do not back off.
	Eager bool

	state state.State
	round round
	// found is what the last round showed, and rest how long it was followed by none for finding nothing new.
	found bitrate.Rate
	rest  time.Duration
	// A round may begin once it is both affordable and due.
	affordableAt, dueAt time.Duration
	// unseen counts the trains that have shown nothing.
	unseen int
}

type round struct {
	// sizedFor is the rate for which the next train is sized, and goal the most that is of interest.
	sizedFor, goal bitrate.Rate
	// Of the trains so far, the link has slowed some.
	trains, slowed, bytes int
	// The last began to leave at sentAt, and the next may at nextAt.
	sentAt, nextAt time.Duration
}

// New returns a Prober that is ready to begin.
func New() Prober { return Prober{state: state.Resting} }

// Want says that the link should be measured, up to goal. sending is what it carries now.
func (p *Prober) Want(now time.Duration, sending, goal bitrate.Rate) {
	wantsMore := goal > p.round.goal.Times(tuning.ClearlyMore) && p.found >= p.round.goal
	if now >= p.affordableAt && (now >= p.dueAt || wantsMore) && p.state.Fire(state.RoundBegan) {
		p.round = round{sizedFor: min(max(sending, tuning.LeastRate), goal), goal: goal}
	}
}

// Stop ends a round, if one is going on.
func (p *Prober) Stop(now time.Duration) {
	if !p.state.Fire(state.RoundEnded) || p.round.trains == 0 {
		return
	}
	found, longest := max(p.round.sizedFor, tuning.LeastRate), tuning.LongProbeRest
	if found >= p.round.goal {
		longest = tuning.SatedProbeRest
	}
	share := tuning.ProbeShare
	if p.Eager {
		share, longest = tuning.EagerProbeShare, tuning.ProbeRest
	}
	p.rest = filter.Clamp(2*p.rest, tuning.ProbeRest, longest)
	if found > p.found.Times(tuning.ClearlyMore) {
		p.rest = tuning.ProbeRest
	}
	p.found, p.dueAt = found, now+p.rest
	p.affordableAt = now + found.Times(share).TimeFor(p.round.bytes)
}

// Next returns the train to send now, if any, which should keep the link busy for about length.
func (p *Prober) Next(now, length time.Duration) Train {
	r := &p.round
	if now < r.nextAt || !p.state.Fire(state.ProbeLeft) {
		return Train{}
	}
	train := trainOf(int(r.sizedFor.Bytes(length)))
	train.Delay = time.Duration(p.unseen%2) * tuning.ProbeNudge
	r.trains, r.bytes, r.sentAt = r.trains+1, r.bytes+train.Packets*(train.Padding+headers), now
	return train
}

// Awaited returns when the train left whose result has yet to come, and the rate that it was sized for.
func (p *Prober) Awaited() (sentAt time.Duration, sizedFor bitrate.Rate, waiting bool) {
	return p.round.sentAt, p.round.sizedFor, p.state == state.ProbeAwaited
}

// OnResult takes what that train showed. One that showed nothing is sent again, at another point in
// the peer's rhythm of feedback, since a message that falls within a train may never be heard.
func (p *Prober) OnResult(now time.Duration, result measure.Probed) {
	if !p.state.Fire(state.ProbeAnswered) {
		return
	}
	r := &p.round
	reached := r.sizedFor >= r.goal && result.Rate >= r.goal
	if result.Rate > 0 {
		r.sizedFor = min(result.Rate, r.sizedFor.Times(tuning.ProbeGain), r.goal)
	} else {
		p.unseen++
	}
	r.nextAt = now + time.Duration(p.unseen%3)*tuning.FrameInterval
	if result.Limiting {
		r.slowed++
	}
	// It takes two to show a new rate, and one to confirm the last.
	confirmed := result.Limiting && min(result.Rate, p.found) > max(result.Rate, p.found).Times(tuning.SameLink)
	if reached || confirmed || r.slowed == 2 || r.trains == tuning.MostProbes {
		p.Stop(now)
	}
}
