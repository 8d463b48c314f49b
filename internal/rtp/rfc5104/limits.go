package rfc5104

import (
	"slices"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
)

const (
	// ownerTimeout is five reporting intervals of RFC 3550's five seconds.
	ownerTimeout = 25 * time.Second
	// ditherMax is how long one of several receivers may hold back its objection to a raise.
	ditherMax = 500 * time.Millisecond
	// maxTuples bounds memory, and keeps a notification within one packet.
	maxTuples = 64
	// plausibleOverhead is above IPv6, TURN, SRTP and RTP together. Some peers
	// encode the field wrongly, and should not starve the stream by it.
	plausibleOverhead = 128
)

// Limits is a media sender's record of the limits on one stream. The zero value has none.
type Limits struct {
	// MaxPacketRate is the session's smaxpr, or zero.
	MaxPacketRate int

	set       []Tuple
	heard     map[uint32]time.Duration
	withdrawn []withdrawn
	notify    bool
}

// withdrawn is a limit that still binds, so that other receivers have time to object.
type withdrawn struct {
	Tuple
	until time.Duration
}

// OnRequest takes a TMMBR entry, with its sender as the owner.
func (l *Limits) OnRequest(now, rtt time.Duration, request Tuple) {
	if l.heard == nil {
		l.heard = map[uint32]time.Duration{}
	}
	l.heard[request.SSRC] = now
	l.replace(now, rtt, append(without(l.set, request.SSRC), request))
}

// OnHeard keeps a participant's limit alive.
func (l *Limits) OnHeard(now time.Duration, ssrc uint32) {
	if _, owns := l.heard[ssrc]; owns {
		l.heard[ssrc] = now
	}
}

// OnGone ends a participant's limit.
func (l *Limits) OnGone(now, rtt time.Duration, ssrc uint32) {
	if _, owns := l.heard[ssrc]; owns {
		l.replace(now, rtt, without(l.set, ssrc))
	}
}

// Expire lets go of silent owners, and of limits whose wait is over.
func (l *Limits) Expire(now, rtt time.Duration) {
	for _, t := range l.set {
		if now-l.heard[t.SSRC] > ownerTimeout {
			l.OnGone(now, rtt, t.SSRC)
		}
	}
	l.withdrawn = slices.DeleteFunc(l.withdrawn, func(w withdrawn) bool { return w.until <= now })
}

func (l *Limits) replace(now, rtt time.Duration, candidates []Tuple) {
	wait := 2 * rtt
	if len(l.heard) > 1 {
		wait += ditherMax
	}
	set := BoundingSet(candidates, l.MaxPacketRate)
	set = set[:min(len(set), maxTuples)]
	for _, old := range l.set {
		if !slices.Contains(set, old) {
			l.withdraw(withdrawn{old, now + wait})
		}
	}
	l.set, l.notify = set, true
	for ssrc := range l.heard {
		if !owns(set, ssrc) {
			delete(l.heard, ssrc)
		}
	}
}

func (l *Limits) withdraw(w withdrawn) {
	if len(l.withdrawn) < maxTuples {
		l.withdrawn = append(l.withdrawn, w)
		return
	}
	last := &l.withdrawn[maxTuples-1]
	if last.until = w.until; w.Rate() < last.Rate() {
		last.Tuple = w.Tuple
	}
}

// Net returns the payload rate that every binding limit allows, or
// bitrate.Unlimited. Only a limit of zero, which is a pause, gives zero.
// packetRate says how many packets a second the stream needs at a given rate.
func (l *Limits) Net(packetRate func(bitrate.Rate) float64) bitrate.Rate {
	net := bitrate.Unlimited
	bind := func(t Tuple) {
		packets := packetRate(t.Rate())
		if l.MaxPacketRate > 0 {
			packets = min(packets, float64(l.MaxPacketRate))
		}
		t.Overhead = min(t.Overhead, plausibleOverhead)
		// Under a very low limit frames are skipped, and their headers with them.
		net = min(net, max(t.Net(packets), t.Rate()/2))
	}
	for _, t := range l.set {
		bind(t)
	}
	for _, w := range l.withdrawn {
		bind(w.Tuple)
	}
	return net
}

// Notification returns the bounding set, once for every time that a TMMBN is owed.
func (l *Limits) Notification() (set []Tuple, owed bool) {
	owed, l.notify = l.notify, false
	return l.set, owed
}

func owns(set []Tuple, ssrc uint32) bool {
	return slices.ContainsFunc(set, func(t Tuple) bool { return t.SSRC == ssrc })
}

func without(set []Tuple, ssrc uint32) []Tuple {
	return slices.DeleteFunc(slices.Clone(set), func(t Tuple) bool { return t.SSRC == ssrc })
}
