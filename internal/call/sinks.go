package call

import (
	"errors"
	"fmt"
	"image"
	"sync"
	"time"

	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/codec/registry"
	"github.com/vtpeer/vtpeer/internal/mediaio/play"
	"github.com/vtpeer/vtpeer/internal/mediaio/record"
	"github.com/vtpeer/vtpeer/receiver"
)

// sinks are where the peer's tracks go. All are recorded, and the first of each kind is also echoed and played.
type sinks struct {
	*scope
	sources *sources

	mu      sync.Mutex
	claimed map[place]bool
	// These are set when the first track comes, at began. Either may stay nil.
	recorder *record.Recorder
	player   *play.Player
	began    time.Time
}

// place is that of a track among those of its kind, from zero.
type place struct {
	kind  webrtc.RTPCodecType
	index int
}

// claim returns the sink of a place, or else of the next that is free.
func (s *sinks) claim(p place) (receiver.Sink, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for s.claimed[p] {
		p.index++
	}
	if s.claimed == nil {
		s.claimed, s.began = map[place]bool{}, time.Now()
		if err := s.startRecording(); err != nil {
			return receiver.Sink{}, err
		}
		if s.config.Play {
			s.player = play.New(fmt.Sprint("vtpeer: call ", s.config.Number), s.log)
		}
	}
	s.claimed[p] = true
	switch {
	case p.index > 0:
		return s.recordingSink(p), nil
	case p.kind == audioKind:
		return s.audioSink(), nil
	default:
		return s.videoSink(), nil
	}
}

// recordingSink takes only a track's frames.
func (s *sinks) recordingSink(p place) (sink receiver.Sink) {
	// Lattices are coded again for a sink that takes frames, so a recording of sound does not ask for them.
	if s.recorder == nil || p.kind == videoKind && !s.recorder.HoldsVideo() {
		return sink
	}
	sink.OnCodedFrame = func(coded receiver.CodedFrame, captured time.Time) {
		if entry, known := registry.ByMimeType(coded.MimeType); known {
			s.recorder.WriteFrameOf(p.index, codec.Frame{Codec: entry.Codec, Data: coded.Data}, s.position(captured))
		}
	}
	if p.kind == videoKind && !s.config.NoSeekPoints {
		sink.KeyFrameInterval = s.recorder.KeyFrameInterval()
	}
	return sink
}

// position is a capture time's place in the recording. A peer's timestamps
// must not run ahead of the clock, or the gaps that they leave would fill the disk.
func (s *sinks) position(captured time.Time) time.Duration {
	return min(captured.Sub(s.began), time.Since(s.began)+time.Second)
}

func (s *sinks) videoSink() receiver.Sink {
	sink := s.recordingSink(place{kind: videoKind})
	echoes, _ := s.sources.echoes()
	sink.OnPicture = func(picture *image.YCbCr, captured time.Time) {
		s.sources.echo.OnShown(picture, time.Now())
		for _, echo := range echoes {
			echo.WritePicture(picture)
		}
		if s.player != nil {
			s.player.WritePicture(picture)
		}
		if s.recorder != nil {
			s.recorder.WritePicture(picture, s.position(captured))
		}
	}
	if sink.OnCodedFrame != nil {
		sink.OnRefusal = func(error) { s.recorder.ExpectNoPictures() }
	}
	return sink
}

func (s *sinks) audioSink() receiver.Sink {
	sink := s.recordingSink(place{kind: audioKind})
	_, echo := s.sources.echoes()
	if echo != nil || s.player != nil {
		sink.OnStereoSound = func(samples []int16) {
			if echo != nil {
				echo.WriteSamples(samples)
			}
			if s.player != nil {
				s.player.WriteSamples(samples)
			}
		}
	}
	if s.recorder != nil {
		sink.OnStereoSamples = func(samples []int16, captured time.Time) {
			s.recorder.WriteSamples(samples, s.position(captured))
		}
	}
	return sink
}

func (s *sinks) startRecording() (err error) {
	if s.config.Record == "" {
		return nil
	}
	s.recorder, err = record.CreateNumbered(s.config.Record, s.log)
	if err != nil {
		return err
	}
	if s.config.Stereo {
		s.recorder.ExpectStereo()
	}
	s.log.Info("recording", "file", s.recorder.Path())
	return nil
}

func (s *sinks) close() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.player != nil {
		s.player.Close()
	}
	if s.recorder == nil {
		return nil
	}
	err := s.recorder.Close()
	if errors.Is(err, record.ErrEmpty) {
		s.log.Warn("no recording was kept", "reason", err)
		return nil
	}
	return err
}
