// Package receiver plays a peer connection's tracks: through a jitter buffer
// and a VP8 or Opus decoder, to a sink. It asks for lost packets and key frames
// itself, so Pion's NACK generator should be left out. Without cgo it decodes
// nothing: it keeps its figures, and calls only Sink.OnFrame.
package receiver

import (
	"fmt"
	"image"
	"strings"
	"sync"
	"time"

	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/interceptor/tmmbr"
	"github.com/vtpeer/vtpeer/internal/base/bitrate"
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

// Sink takes a track's media as each piece is due. Any field may be nil.
//
// Data is valid only until the function returns. Capture times are on the local
// clock, as if the first packet had taken no time to come. Once sender reports
// have come, sound and pictures that were captured together have the same time.
type Sink struct {
	// OnFrame takes each VP8 frame or Opus packet that was decoded. Lattices are merged, and coded again as one stream.
	OnFrame func(frame []byte, captured time.Time)
	// OnCodedFrame takes the same frames, and says what each is.
	OnCodedFrame func(frame CodedFrame, captured time.Time)
	// OnPicture takes 4:2:0 pictures, turned upright. Of several that come late at once, it gets the newest.
	OnPicture func(picture *image.YCbCr, captured time.Time)
	// OnSamples takes mono sound at 48 kHz, with short losses and silences filled in.
	OnSamples func(samples []int16, captured time.Time)
	// OnRefusal is told, once, why a track's pictures are not being decoded: they are too large.
	OnRefusal func(reason error)
	// OnBreak is told, in words for a log, when the track's clock or numbering broke, or its sender
	// reports proved wrong. Capture times carry on through that. It is told at most once a second.
	OnBreak func(what string)
	// KeyFrameInterval, unless it is zero, has a key frame asked for when none has come for that
	// long, so that a recording can be sought in.
	KeyFrameInterval time.Duration
	// WaitForAllLattices holds the first picture back until one is whole, for up to 60 frames.
	WaitForAllLattices bool
}

// CodedFrame is a video frame or a packet of sound, as a decoder takes it.
type CodedFrame struct {
	// MimeType names the codec, such as "video/VP8".
	MimeType string
	Data     []byte
	// Key is set if decoding can begin here, as it can at any packet of sound.
	Key bool
}

func (s *Sink) takesFrames() bool { return s.OnFrame != nil || s.OnCodedFrame != nil }

func (s *Sink) writeFrame(frame CodedFrame, captured time.Time) {
	if s.OnFrame != nil {
		s.OnFrame(frame.Data, captured)
	}
	if s.OnCodedFrame != nil {
		s.OnCodedFrame(frame, captured)
	}
}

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
	// promised is the sum of the least rates in the video tracks' buckets.
	promised bitrate.Rate
}

func (s *shared) now() time.Duration { return time.Since(s.epoch) }

// New returns a Receiver whose playout clocks feed controller's up-switches. controller may be nil.
func New(connection *webrtc.PeerConnection, controller *tmmbr.Interceptor) *Receiver {
	return &Receiver{shared: shared{connection: connection, controller: controller, epoch: time.Now()}}
}

// Play plays a track until it ends. Call it from OnTrack, with the same arguments.
func (r *Receiver) Play(track *webrtc.TrackRemote, from *webrtc.RTPReceiver, sink Sink) error {
	p := player{shared: &r.shared, remote: track, from: from, sink: sink, arrived: make(chan struct{}, 1)}
	switch strings.ToLower(track.Codec().MimeType) {
	case strings.ToLower(webrtc.MimeTypeVP8), fec.MimeTypeRED:
		video := newVideoTrack(p)
		r.mu.Lock()
		r.video = append(r.video, video)
		r.mu.Unlock()
		video.play()
	case webrtc.MimeTypeOpus:
		audio := newAudioTrack(p)
		r.mu.Lock()
		r.audio = append(r.audio, audio)
		r.mu.Unlock()
		audio.play()
	default:
		return fmt.Errorf("receiver: cannot decode %q, only VP8 and Opus", track.Codec().MimeType)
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
