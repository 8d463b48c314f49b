// Package sender encodes sources, at the rate that a controller sets, and sends them on a peer connection.
// Video is VP8 or VP9, and H.264 or AV1 with the build tags openh264 and aom. Without cgo, only filler works.
package sender

import (
	"context"
	"errors"
	"fmt"
	"image"
	"io"
	"slices"
	"sync"
	"time"

	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/budget/statmux"
	"github.com/vtpeer/vtpeer/internal/codec"
)

// VideoSource gives pictures as they are captured.
type VideoSource interface {
	// ReadPicture waits for the next 4:2:0 picture, which must stay valid until
	// the next call. Its size may change. io.EOF ends the track.
	ReadPicture(ctx context.Context) (picture *image.YCbCr, captured time.Time, err error)
}

// RelaySource is a VideoSource whose pictures are not originals, such as an echo.
// Their PSNR would mislead, so it is not measured.
type RelaySource interface {
	VideoSource
	// Relays only marks the type, and is never called.
	Relays()
}

// AudioSource gives sound as it is captured.
type AudioSource interface {
	// ReadSamples waits until it can fill samples with mono sound at 48 kHz. io.EOF ends the track.
	ReadSamples(ctx context.Context, samples []int16) (captured time.Time, err error)
}

// Sender sends tracks on one peer connection. Add them before negotiating, and
// call Run once connected. It reads the tracks' RTCP, and answers key-frame
// requests; retransmissions are left to Pion's NACK responder, but for AnswerNACKs. Where
// video/red and video/ulpfec are negotiated, it adds FEC while loss would make frames late.
//
// Each track keeps to the limits in its section of the peer's description: max-fs and max-fr
// for video, and maxaveragebitrate, maxptime, stereo and usedtx for sound.
type Sender struct {
	connection *webrtc.PeerConnection
	control    *control
	sharing    *sharing

	mu     sync.Mutex
	tracks []*track
	// answersNACKs holds for the video tracks that are added from now on.
	answersNACKs bool
}

// New returns a Sender with no tracks.
func New(connection *webrtc.PeerConnection, controller Controller) *Sender {
	control := newControl(controller)
	return &Sender{connection: connection, control: control, sharing: newSharing(control)}
}

// AnswerNACKs makes the video tracks that are added after it send lost packets again themselves, in place of
// Pion's NACK responder, which should be left out. They send spaced copies where another round trip would be too
// late, and do not wait for a NACK where per-packet feedback shows the loss first.
func (s *Sender) AnswerNACKs() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.answersNACKs = true
}

// AddVideo adds a track, in the codec that the peer prefers of those that this build can encode. Its
// resolution and frame rate step down where the bitrate or the processor cannot keep up with the source.
// Several tracks share the controller's rate by how hard each is to code.
func (s *Sender) AddVideo(source VideoSource) error { return s.AddVideoWith(source, VideoOptions{}) }

// VideoOptions are the settings of one video track. The zero value suits a camera.
type VideoOptions struct {
	// Codec lists those that the track may use, best first, such as "av1,vp9". It takes the first that was
	// negotiated and that this build can encode. Without a list, the peer's order decides.
	Codec string
	// Priority multiplies the track's claim to the rate that it shares with others. Zero counts as 1.
	Priority float64
	// LookAhead, of up to a second, holds pictures back so that the rate is there before a hard one is
	// coded. The track is shown that much later than the others. About 100 ms suits a screen or a file.
	LookAhead time.Duration
	// TemporalLayers, of 2 or 3, lets a server halve or quarter the frame rate by dropping frames.
	// It costs some sharpness. Register DependencyDescriptorURI for a server to tell those of AV1 and H.264 apart.
	TemporalLayers int
	// Simulcast, of 2 or 3, sends that many streams, with the RIDs f, h and q: at full size, and at half and a
	// quarter of its sides. They share the track's rate, and the larger ones pause while that is low. A peer that
	// takes no simulcast gets the first alone. It is for the end that makes the offer, and needs AnswerNACKs and
	// webrtc.ConfigureSimulcastExtensionHeaders. Such a track has no LookAhead, and has Stats for each stream.
	Simulcast int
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
	switch {
	case o.TemporalLayers < 0 || o.TemporalLayers > codec.MaxLayers:
		return fmt.Errorf("a track has up to %d temporal layers, and not %d", codec.MaxLayers, o.TemporalLayers)
	case o.Simulcast < 0 || o.Simulcast > len(rids):
		return fmt.Errorf("a track has up to %d simulcast layers, and not %d", len(rids), o.Simulcast)
	case o.Lattice.Shape != "" && max(o.TemporalLayers, o.Simulcast) > 1:
		return errors.New("lattices do not go with temporal layers or simulcast")
	}
	_, err := o.Lattice.config()
	return err
}

// AddVideoWith is AddVideo with options.
func (s *Sender) AddVideoWith(source VideoSource, options VideoOptions) error {
	if err := options.check(); err != nil {
		return fmt.Errorf("sender: %w", err)
	}
	codecs, err := options.codecs(true)
	if err != nil {
		return fmt.Errorf("sender: %w", err)
	}
	if options.Simulcast > 1 {
		options.LookAhead = 0
		send := func(ctx context.Context, l *layers) error { return l.sendVideo(ctx, source) }
		return s.addSimulcast(codecs, options, send)
	}
	send := func(ctx context.Context, t *videoTrack) error { return t.sendVideo(ctx, source, options) }
	return s.addVideo(codecs, options, send)
}

// AddAudio adds an Opus track. It has in-band FEC, and takes 32 kbit/s unless the link
// is too thin for any video beside it. Silence is left out if the peer asks for that.
// Where audio/red is negotiated, it repeats earlier packets while the path loses some and has room.
// A peer with no Opus gets G.711.
func (s *Sender) AddAudio(source AudioSource) error { return s.AddAudioWith(source, AudioOptions{}) }

// add adds a track in the first of some codecs that the peer takes. setUp must give it a way to send.
// With RIDs it adds one for each, as the layers of one media section.
func (s *Sender) add(codecs choice, setUp func(*track), rids ...string) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	tracks, err := s.newTracks(codecs, rids)
	if err != nil {
		return fmt.Errorf("sender: add a %s track: %w", codecs.list[0].MimeType, err)
	}
	for _, t := range tracks {
		setUp(t)
	}
	s.tracks = append(s.tracks, tracks...)
	return nil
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
	hasVideo := slices.ContainsFunc(tracks, func(t *track) bool { return t.local.Kind() == webrtc.RTPCodecTypeVideo })
	for i, t := range tracks {
		t.besideVideo = hasVideo
		running.Go(func() {
			failures[i] = unlessEnded(ctx, t.local.Kind().String(), t.send(ctx))
			if failures[i] != nil {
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
