package call

import (
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/cc"
	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/mediaio/record"
	"github.com/vtpeer/vtpeer/internal/report"
	"github.com/vtpeer/vtpeer/internal/signaling/description"
	"github.com/vtpeer/vtpeer/internal/stream/room"
	"github.com/vtpeer/vtpeer/receiver"
	"github.com/vtpeer/vtpeer/sender"
)

// maxMemberSections has room for a microphone, a camera and a screen, and for those of a full meeting.
const maxMemberSections = 32

// asMember leaves out of a config all that needs a source or a decoder.
func (c Config) asMember() Config {
	c.Video, c.Audio, c.Channel, c.Sound, c.Lattice = nil, None, nil, nil, sender.LatticeOptions{}
	c.NoDecode, c.Play, c.SendOnly = true, false, c.Member.Guest().WatchOnly
	c.Bounds = c.Member.Bounds(c.Bounds)
	if record.NeedsDecoding(c.Record) {
		c.Record = strings.TrimSuffix(c.Record, filepath.Ext(c.Record)) + ".webm"
	}
	return c
}

// memberMode leaves a viewer's leg to per-packet feedback, where it has that. Its own requests would
// cost the server a stream of reports, and would be slow to see the room that probes find.
func memberMode(config Config, offer *description.Session) cc.Mode {
	perPacket := offer.HasFeedback(description.TransportCC) || offer.HasFeedback(description.CCFB)
	publishes := !config.SendOnly && slices.ContainsFunc(offer.Sections, func(s description.Section) bool {
		return s.Sends && s.Kind == videoKind
	})
	if config.Mode == cc.ModeAuto && perPacket && !publishes {
		return cc.ModeFeedback
	}
	return config.Mode
}

func (c Config) maxSections() int {
	if c.Member != nil {
		return maxMemberSections
	}
	return description.MaxSections
}

func (c Config) memberReport() *report.Member {
	if c.Member == nil {
		return nil
	}
	return &report.Member{Room: c.Room, ID: c.Member.ID(), Name: c.Member.Guest().Name}
}

// roomMedia is that of a member.
type roomMedia struct {
	*Call
	member *room.Member
}

func (m roomMedia) add(offer *description.Session) error {
	connection := room.Connection{
		Peer: m.connection, Offer: offer, Sending: m.control.sending, Receiving: m.control.receiving,
		Cork: &m.network.cork, Log: m.log,
	}
	if m.config.Record != "" {
		connection.Record = m.recorder
	}
	return m.member.Prepare(connection)
}

func (m roomMedia) onAnswered()  { m.member.Join() }
func (m roomMedia) onConnected() { m.member.Start() }
func (m roomMedia) onEnded()     { m.member.Leave() }

func (m roomMedia) onTrack(track *webrtc.TrackRemote, from *webrtc.RTPReceiver) {
	m.outputs.tracks.Add(1)
	m.spawn(func() {
		if err := m.member.Publish(track, from); err != nil {
			m.end(err)
		}
	})
}

func (m roomMedia) stats() (sender.Stats, receiver.Stats) {
	return m.member.Sent(), m.member.Received()
}

func (m roomMedia) recorder(kind webrtc.RTPCodecType, index int) (room.Recorder, error) {
	sink, err := m.outputs.sinks.claim(place{kind, index})
	if err != nil || sink.OnCodedFrame == nil {
		return room.Recorder{}, err
	}
	write := func(frame codec.Frame, captured time.Time) {
		sink.OnCodedFrame(receiver.CodedFrame{MimeType: frame.Codec.MimeType, Data: frame.Data, Key: frame.Key}, captured)
	}
	return room.Recorder{Write: write, KeyFrameInterval: sink.KeyFrameInterval}, nil
}
