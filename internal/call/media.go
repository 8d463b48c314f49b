package call

import (
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/signaling/description"
	"github.com/vtpeer/vtpeer/receiver"
	"github.com/vtpeer/vtpeer/sender"
)

// media is what a call sends and receives: its own sources and sinks, or the tracks of a room.
type media interface {
	// add makes the tracks for an offer, which has been set as the remote description.
	add(offer *description.Session) error
	// onAnswered and onConnected follow in that order, and onEnded at any point.
	onAnswered()
	onConnected()
	onEnded()
	onTrack(*webrtc.TrackRemote, *webrtc.RTPReceiver)
	stats() (sender.Stats, receiver.Stats)
}

// ownMedia is that of a call which is in no room.
type ownMedia struct {
	in  *inputs
	out *outputs
}

func (m ownMedia) add(offer *description.Session) error {
	return m.in.add(offer.Wants(videoKind), offer.Wants(audioKind))
}

func (ownMedia) onAnswered()    {}
func (m ownMedia) onConnected() { m.in.spawn(m.in.run) }
func (ownMedia) onEnded()       {}

func (m ownMedia) onTrack(track *webrtc.TrackRemote, from *webrtc.RTPReceiver) {
	m.out.onTrack(track, from)
}

func (m ownMedia) stats() (sender.Stats, receiver.Stats) { return m.in.sender.Stats(), m.out.stats() }
