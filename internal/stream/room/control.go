package room

import (
	"cmp"
	"time"

	"github.com/vtpeer/vtpeer/interceptor/recovery"
	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/cc"
	"github.com/vtpeer/vtpeer/internal/cc/tuning"
	"github.com/vtpeer/vtpeer/internal/signaling/description"
	"github.com/vtpeer/vtpeer/internal/stream/room/plan"
)

const (
	// controlInterval is under a frame's length, and about that between a viewer's feedback.
	controlInterval = 25 * time.Millisecond
	// Each roundsFor members stretch it by as much again, up to mostStretch, since no one viewer then steers a publisher.
	roundsFor, mostStretch = 50, 3
	// stumble is a silence of a viewer's that is not worth a key frame.
	stumble = 200 * time.Millisecond
	// mostRate bounds a viewer's estimate. Publishers are bounded on their own legs.
	mostRate = 50 * bitrate.Mbps
)

// downlink is what control keeps for the leg on which a member receives.
type downlink struct {
	seats  []*seat
	videos []*plan.Video
	// answeredAt is when the leg was last not in an outage.
	answeredAt time.Duration
	// acknowledged counts the bytes that the viewer has had, and last grew at acknowledgedAt.
	acknowledged   int
	acknowledgedAt time.Duration
}

// Bounds returns those for the member's controller. It starts at a rate that has room for the
// smallest form of what is published, since a publisher should not slow down for every newcomer.
func (m *Member) Bounds(usual cc.Bounds) cc.Bounds {
	m.room.mu.Lock()
	defer m.room.mu.Unlock()
	var needed bitrate.Rate
	for _, other := range m.room.members {
		if t := other.first(videoKind); t != nil && len(t.encodings) > 0 {
			needed = max(needed, t.encodings[0].Full().Times(tuning.ClearlyMore))
		}
	}
	return cc.Bounds{Min: usual.Min, Start: needed.Clamp(usual.Start, mostRate), Max: max(usual.Max, mostRate)}
}

func (r *Room) onTimer() {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.timer != nil {
		r.timer.Reset(controlInterval * time.Duration(min(1+len(r.members)/roundsFor, mostStretch)))
		r.control()
	}
}

// control is one round: from the publishers' rates and the viewers' links, to what each viewer is sent and each
// publisher is asked for. It needs the lock.
func (r *Room) control() {
	now := r.now()
	if now >= r.seatAt {
		r.seatAt = now + seatInterval
		r.seat(now)
		r.timeUplinks()
	}
	for _, m := range r.members {
		if len(m.tracks) > 0 {
			m.survey(now)
		}
	}
	for _, m := range r.members {
		if m.started && len(m.slots) > 0 {
			m.steerSlots(now)
		}
	}
	for _, m := range r.members {
		if len(m.tracks) > 0 {
			m.steerPublisher(now)
		}
	}
}

func (m *Member) steerSlots(now time.Duration) {
	stats, d := m.Sending.Stats(), &m.downlink
	link := d.link(now, stats)
	d.videos = d.videos[:0]
	for _, s := range m.slots {
		switch {
		case !s.isServed():
		case s.kind == audioKind:
			s.steerSound(link)
		default:
			video, loss := s.observe(now)
			d.videos, s.source.viewers = append(d.videos, video), append(s.source.viewers, video)
			link.Full = link.Full || loss > tuning.HighLoss
		}
	}
	m.Sending.SetDesiredBitrate(max(plan.Choose(now, link, d.videos), tuning.LeastVideo).Int())
	for _, s := range m.slots {
		if s.kind == videoKind && s.isServed() {
			s.steerVideo(now, cmp.Or(stats.RoundTripTime, tuning.AssumedRTT)+link.Backlog)
		}
	}
}

// link reads the figures of the leg's controller.
func (d *downlink) link(now time.Duration, stats recovery.Stats) plan.Link {
	link := plan.Link{
		Sustained: bitrate.Rate(stats.SustainedBitrate), Target: bitrate.Rate(stats.TargetBitrate),
		Backlog: stats.QueueDelay, Full: true,
	}
	reason := cc.Reason(stats.Reason)
	switch reason {
	case cc.ReasonStart, cc.ReasonReports:
		link.Full, link.Blind = false, true
	case cc.ReasonClimbing, cc.ReasonMaximum:
		link.Full = false
	case cc.ReasonPeerLimit:
		link.Blind = stats.TMMBRReceived == 0 // a browser's REMB does not rise far above what it is sent
	case cc.ReasonOutage:
		// The link carries nothing, and all that has been sent since is backlog.
		if silence := now - d.answeredAt; silence > stumble {
			link.Sustained, link.Backlog = link.Target, link.Backlog+silence
		}
	default:
	}
	if stats.BytesAcknowledged != d.acknowledged {
		d.acknowledged, d.acknowledgedAt = stats.BytesAcknowledged, now
	}
	if reason != cc.ReasonOutage {
		d.answeredAt = now
		// Once nothing is sent, no packet comes to show that the queue has drained.
		link.Backlog = max(0, link.Backlog-max(0, now-d.acknowledgedAt-stumble))
	}
	if stats.VideoPaused {
		link.Target = 0
	}
	return link
}

// steerPublisher passes the viewers' limits on. The uplink's controller adds its own.
func (m *Member) steerPublisher(now time.Duration) {
	published := plan.Track{
		Obeys:       m.Offer.HasFeedback(description.REMB) || m.Offer.HasFeedback(description.TMMBR),
		Undershoots: m.Offer.HasFeedback(description.Undershoot),
		Uplink:      cmp.Or(bitrate.Rate(m.Receiving.Stats().LinkBitrate), bitrate.Unlimited),
	}
	var limit, unwatched bitrate.Rate
	for _, t := range m.tracks {
		if t.kind == videoKind && len(t.encodings) > 0 && t.sentWithin(now, tuning.IdleAfter) {
			if len(t.viewers) == 0 { // one limit covers all tracks, so it must leave room for this one
				unwatched += t.encodings[len(t.encodings)-1].Full()
			} else {
				published.Encodings, published.Simulcast = t.encodings, t.simulcast
				limit += published.Limit(t.viewers)
			}
		}
		clear(t.viewers)
		t.viewers = t.viewers[:0]
		if t.recorder != nil {
			t.recorder.steer(now)
		}
	}
	if limit > 0 {
		limit += unwatched
	}
	m.Receiving.SetMaxBitrate(limit.Int())
}

// timeUplinks takes the round trip that ICE has measured, which may be all that a publisher gives.
func (r *Room) timeUplinks() {
	for _, m := range r.members {
		if len(m.tracks) == 0 || !m.started {
			continue
		}
		pair, _ := m.Peer.SCTP().Transport().ICETransport().GetSelectedCandidatePairStats()
		m.Receiving.ObserveRoundTripTime(time.Duration(pair.CurrentRoundTripTime * float64(time.Second)))
		rtt := m.Receiving.Stats().RoundTripTime
		m.uplink.mu.Lock()
		m.uplink.rtt = rtt
		m.uplink.mu.Unlock()
	}
}
