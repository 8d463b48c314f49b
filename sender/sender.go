// Package sender encodes sources as VP8 and Opus, at the rate that a controller
// sets, and sends them on a peer connection. Without cgo, only filler works.
package sender

import (
	"context"
	"errors"
	"fmt"
	"image"
	"io"
	"sync"
	"time"

	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/budget/statmux"
)

// VideoSource gives pictures as they are captured.
type VideoSource interface {
	// ReadPicture waits for the next 4:2:0 picture, which must stay valid until
	// the next call. Its size may change. io.EOF ends the track.
	ReadPicture(ctx context.Context) (picture *image.YCbCr, captured time.Time, err error)
}

// AudioSource gives sound as it is captured.
type AudioSource interface {
	// ReadSamples waits until it can fill samples with mono sound at 48 kHz. io.EOF ends the track.
	ReadSamples(ctx context.Context, samples []int16) (captured time.Time, err error)
}

// Controller sets the rate. A *recovery.Interceptor is one. Another kind shares it among videos in its
// own way, unless one has a Priority or a LookAhead; FrameBitrate then only says when to skip.
type Controller interface {
	// TargetBitrate returns the payload rate for all video, in bits per second.
	TargetBitrate() int
	// FrameBitrate returns the rate for one stream's next frame, or zero to skip it.
	FrameBitrate(ssrc uint32) int
}

// wholeController also has a say in sound and in sender reports, as a *recovery.Interceptor does.
type wholeController interface {
	AudioBitrate() (bitrate int, packet time.Duration)
	ObserveCapture(ssrc, timestamp uint32, captured time.Time)
}

// weighingController can share its target unevenly, as a *recovery.Interceptor does.
type weighingController interface {
	SetWeight(ssrc uint32, weight float64)
}

// Sender sends tracks on one peer connection. Add them before negotiating, and
// call Run once connected. It reads the tracks' RTCP, and answers key-frame
// requests; retransmissions are left to Pion's NACK responder. Where video/red
// and video/ulpfec are negotiated, it adds FEC on long, lossy paths.
type Sender struct {
	connection *webrtc.PeerConnection
	controller Controller
	sharing    sharing

	mu     sync.Mutex
	tracks []*track
}

// New returns a Sender with no tracks.
func New(connection *webrtc.PeerConnection, controller Controller) *Sender {
	return &Sender{connection: connection, controller: controller, sharing: sharing{controller: controller, epoch: time.Now()}}
}

// AddVideo adds a VP8 track. Its resolution and frame rate step down where
// the bitrate or the processor cannot keep up with the source. Several
// tracks share the controller's rate by how hard each is to code.
func (s *Sender) AddVideo(source VideoSource) error { return s.AddVideoWith(source, VideoOptions{}) }

// VideoOptions are the settings of one video track. The zero value suits a camera.
type VideoOptions struct {
	// Priority multiplies the track's claim to the rate that it shares with others. Zero counts as 1.
	Priority float64
	// LookAhead, of up to a second, holds pictures back so that the rate is there before a hard one is
	// coded. The track is shown that much later than the others. About 100 ms suits a screen or a file.
	LookAhead time.Duration
	// Lattice is off unless it has a Shape.
	Lattice LatticeOptions
}

func (o VideoOptions) check() error {
	if !(o.Priority >= 0 && o.Priority <= statmux.MaxPriority) {
		return fmt.Errorf("the priority, %v, is outside 0 to %d", o.Priority, statmux.MaxPriority)
	}
	if o.LookAhead < 0 || o.LookAhead > statmux.MaxLookAhead {
		return fmt.Errorf("the look-ahead, %v, is outside 0 to %v", o.LookAhead, statmux.MaxLookAhead)
	}
	_, err := o.Lattice.config()
	return err
}

// AddVideoWith is AddVideo with options.
func (s *Sender) AddVideoWith(source VideoSource, options VideoOptions) error {
	if err := options.check(); err != nil {
		return fmt.Errorf("sender: %w", err)
	}
	return s.addVideo(options, func(ctx context.Context, t *track) error { return t.sendVideo(ctx, source, options) })
}

// AddFiller adds a VP8 track that needs no encoder: a blank 16x16 picture,
// 30 times a second, padded to the size that the controller allows.
func (s *Sender) AddFiller() error {
	return s.addVideo(VideoOptions{}, func(ctx context.Context, t *track) error { return t.sendFiller(ctx) })
}

// addVideo adds a track that has a part in the sharing.
func (s *Sender) addVideo(options VideoOptions, send func(context.Context, *track) error) error {
	t, err := s.add(vp8, send)
	if err == nil {
		s.sharing.add(t, options)
	}
	return err
}

// AddAudio adds an Opus track. It has in-band FEC and DTX, and takes 32 kbit/s
// unless the link is too thin for any video beside it.
func (s *Sender) AddAudio(source AudioSource) error {
	_, err := s.add(opus, func(ctx context.Context, t *track) error { return t.sendAudio(ctx, source) })
	return err
}

func (s *Sender) add(format webrtc.RTPCodecCapability, send func(context.Context, *track) error) (*track, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	t, err := s.newTrack(format, send)
	if err != nil {
		return nil, fmt.Errorf("sender: add a %s track: %w", format.MimeType, err)
	}
	s.tracks = append(s.tracks, t)
	return t, nil
}

// Run sends until ctx ends or every source has. If a track fails, it stops the
// others and returns the cause.
func (s *Sender) Run(ctx context.Context) error {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	s.mu.Lock()
	tracks := s.tracks
	s.mu.Unlock()

	failures := make([]error, len(tracks))
	var running sync.WaitGroup
	for i, t := range tracks {
		running.Go(func() {
			if failures[i] = unlessEnded(ctx, t.local.Kind().String(), t.send(ctx, t)); failures[i] != nil {
				stop()
			}
		})
	}
	running.Wait()
	return errors.Join(failures...)
}

// unlessEnded drops an error that only says that the source, the connection or ctx has ended.
func unlessEnded(ctx context.Context, what string, err error) error {
	if ended := ctx.Err() != nil || errors.Is(err, io.EOF) || errors.Is(err, io.ErrClosedPipe); ended || err == nil {
		return nil
	}
	return fmt.Errorf("sender: %s: %w", what, err)
}

// Stats lists the tracks in the order in which they were added.
type Stats struct {
	Video, Audio []TrackStats
}

// TrackStats describes a track. Names follow W3C getStats, and those of frames are for video.
type TrackStats struct {
	SSRC uint32
	// BytesSent counts payload. Neither counts retransmissions or FEC.
	PacketsSent, BytesSent int
	FECPacketsSent         int
	// FramesSkipped were captured while the controller allowed none.
	FramesEncoded, KeyFramesEncoded, FramesSkipped int
	FrameWidth, FrameHeight                        int
	// QualityLimitationReason is "bandwidth" or "cpu" while less than the source is sent, or else "none".
	QualityLimitationReason string
	// PSNR is that of the coded luma against the source so far, in dB, or zero.
	PSNR float64
	// PLICount includes full intra requests.
	NACKCount, PLICount int
	// TargetBitrate is a video track's part of the controller's target.
	TargetBitrate int
	// JoinPicturesSent counts a Viewer's. They also count as key frames.
	JoinPicturesSent int
	// Lattice is the shape in use, or empty for plain VP8.
	Lattice string
}

// Stats returns the figures so far.
func (s *Sender) Stats() (stats Stats) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, t := range s.tracks {
		list := &stats.Audio
		if t.local.Kind() == webrtc.RTPCodecTypeVideo {
			list = &stats.Video
		}
		t.count(func(figures *TrackStats) { *list = append(*list, *figures) })
	}
	return stats
}
