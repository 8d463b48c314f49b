// Package call is one two-way call. A Call joins small parts around a peer connection:
// the negotiator and the ICE session talk to the peer, the network has the sockets,
// control has the interceptors, inputs and outputs have the media, and figures reports on all.
package call

import (
	"crypto/x509"
	"log/slog"
	"net"
	"net/netip"
	"time"

	"github.com/pion/transport/v5"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/cc"
	"github.com/vtpeer/vtpeer/internal/codec/registry"
	"github.com/vtpeer/vtpeer/internal/emulate/netem"
	"github.com/vtpeer/vtpeer/internal/mediaio/source"
	"github.com/vtpeer/vtpeer/internal/stream/room"
	"github.com/vtpeer/vtpeer/internal/transport/iceserver"
	"github.com/vtpeer/vtpeer/internal/transport/udpport"
	"github.com/vtpeer/vtpeer/sender"
)

// The sources that a call makes itself. Package source opens all others.
const (
	None   = "none"
	Echo   = "echo"
	Filler = "filler"
)

// fileLookAhead is the default for a file that shares the rate with other videos.
const fileLookAhead = 100 * time.Millisecond

// Config describes a call.
type Config struct {
	// Number tells a run's calls apart, in logs and reports.
	Number int
	Log    *slog.Logger

	// Codecs are the only ones to use, best first. Of a kind that it does not name, all are taken.
	Codecs registry.List
	// NoDecode has what is received timed, counted and recorded, and no more.
	NoDecode bool

	Video []string
	// Clips has those of them that are sent as they are.
	Clips Clips
	// Priority and LookAhead are for as many of the videos as they have values.
	Priority  []float64
	LookAhead []time.Duration
	// TemporalLayers and Simulcast are those of sender.VideoOptions, for every video. Only an offer has simulcast.
	TemporalLayers, Simulcast int
	// ReceiveVideos is how many videos an offer has room for, if that is more than it sends.
	ReceiveVideos int
	// SendOnly asks for nothing.
	SendOnly bool
	// Caller marks the end that placed the call, though it answers a counter-offer.
	Caller  bool
	Lattice sender.LatticeOptions
	// WaitForAllLattices shows no picture until one is whole.
	WaitForAllLattices bool
	// Channel, if set, takes the place of Video, and Sound that of Audio.
	Channel *sender.Channel
	Sound   *sender.AudioChannel
	// Member, if set, puts a call that is answered in a room, whose tracks take the place of all sources.
	// Room is the name of that, for the report.
	Member *room.Member
	Room   string

	// Camera is what those among the videos are asked for.
	Camera source.Camera

	Audio string
	// Stereo and AudioBitrate, unless that is zero, are for the sound in both directions.
	Stereo       bool
	AudioBitrate bitrate.Rate

	Record string
	// NoSeekPoints stops a WebM recording from asking the peer for key frames to seek to.
	NoSeekPoints bool
	// Play shows and sounds what is received.
	Play bool

	Mode   cc.Mode
	Bounds cc.Bounds
	// ReceiveMax bounds the peer's video, in our SDP and in our requests. Zero is no bound.
	ReceiveMax bitrate.Rate
	// AlwaysTMMBR sends TMMBR to a peer that did not negotiate it.
	AlwaysTMMBR bool

	// Link, if set, is emulated between this end and the network.
	Link *netem.Spec
	Seed uint64
	// ICEIP, if valid, is the only address on which to gather candidates.
	ICEIP netip.Addr
	// PublicIPs are also announced, for a machine behind a one-to-one NAT.
	PublicIPs []netip.Addr
	// Port, if set, takes the place of the call's own sockets.
	Port       *udpport.Port
	ICEServers []iceserver.Server
	// RootCAs, if set, vouch for TURN servers in place of the system's.
	RootCAs *x509.CertPool
	// AcceptsPeer, if set, says which of the peer's addresses may be contacted.
	AcceptsPeer func(net.IP) bool
	// Net replaces the system's network.
	Net transport.Net
}

// VideoTracks returns how many videos there are to send.
func (c Config) VideoTracks() (count int) {
	for _, name := range c.Video {
		if name != None {
			count++
		}
	}
	return count
}

func (c Config) videoOptions(index int, canWait bool) (options sender.VideoOptions) {
	options.Lattice, options.TemporalLayers, options.Simulcast = c.Lattice, c.TemporalLayers, c.Simulcast
	if index < len(c.Priority) {
		options.Priority = c.Priority[index]
	}
	if index < len(c.LookAhead) {
		options.LookAhead = c.LookAhead[index]
	} else if canWait {
		options.LookAhead = fileLookAhead
	}
	return options
}
