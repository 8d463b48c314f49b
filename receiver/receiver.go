// Package receiver plays a peer connection's tracks: through a jitter buffer
// and a decoder, to a sink. It knows VP8, VP9, H.264, H.265, AV1, Opus and G.711. It asks for lost packets
// and key frames itself, so Pion's NACK generator should be left out. Of a stream that this build has no
// decoder for, it still keeps the figures, and gives a sink the coded frames.
package receiver

import (
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/interceptor/tmmbr"
	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/codec/registry"
	"github.com/vtpeer/vtpeer/internal/jitter"
	"github.com/vtpeer/vtpeer/internal/rtp/fec"
	"github.com/vtpeer/vtpeer/internal/stream/fastjoin"
	"github.com/vtpeer/vtpeer/internal/stream/lattice"
)

// The RTP header extensions of a vtpeer sender's lattice mode and channels. Register them for video to take part.
const (
	LatticeURI  = lattice.URI
	FastJoinURI = fastjoin.URI
)

// Receiver plays tracks of one peer connection, all in step with each other. For
// several people's tracks, make one for each. It is safe for concurrent use.
type Receiver struct {
	shared
	video []*videoTrack
	audio []*audioTrack
}

// shared is what a Receiver's tracks have in common.
type shared struct {
	connection *webrtc.PeerConnection
	controller *tmmbr.Interceptor
	epoch      time.Time

	mu   sync.Mutex // guards all buffers and figures
	sync jitter.Sync
	// pixels is the sum of what the video tracks have reserved.
	pixels int
	// bucketed has the video tracks that have had packets, which share a link of that payload rate.
	bucketed []*videoTrack
	link     bitrate.Rate
}

func (s *shared) now() time.Duration { return time.Since(s.epoch) }

// New returns a Receiver whose playout clocks feed controller's up-switches. controller may be nil.
func New(connection *webrtc.PeerConnection, controller *tmmbr.Interceptor) *Receiver {
	return &Receiver{shared: shared{connection: connection, controller: controller, epoch: time.Now()}}
}

// Play plays a track until it ends. Call it from OnTrack, with the same arguments.
func (r *Receiver) Play(track *webrtc.TrackRemote, from *webrtc.RTPReceiver, sink Sink) error {
	p := player{shared: &r.shared, remote: track, from: from, sink: sink, arrived: make(chan struct{}, 1)}
	format := track.Codec()
	if strings.EqualFold(format.MimeType, fec.MimeTypeAudioRED) {
		format = wrappedCodec(from.GetParameters().Codecs, format)
	}
	mimeType := format.MimeType
	entry, known := registry.ByMimeType(mimeType)
	switch {
	case known && entry.Video != nil, strings.EqualFold(mimeType, fec.MimeTypeRED):
		video := newVideoTrack(p)
		r.mu.Lock()
		r.video = append(r.video, video)
		r.mu.Unlock()
		video.play()
	case known:
		audio := newAudioTrack(p, entry.Codec)
		r.mu.Lock()
		r.audio = append(r.audio, audio)
		r.mu.Unlock()
		audio.play()
	default:
		return fmt.Errorf("receiver: cannot play %q, only %s", mimeType, strings.Join(registry.All().Names(), ", "))
	}
	return nil
}

// Stats returns the figures of every track so far, ended ones included.
func (r *Receiver) Stats() Stats {
	r.mu.Lock()
	defer r.mu.Unlock()
	stats := Stats{Video: make([]VideoStats, len(r.video)), Audio: make([]AudioStats, len(r.audio))}
	for i, track := range r.video {
		stats.Video[i] = track.snapshot()
	}
	for i, track := range r.audio {
		stats.Audio[i] = track.snapshot()
	}
	return stats
}
