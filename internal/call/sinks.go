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

// sinks are where one video and one sound go: the echo, the recording and the player.
type sinks struct {
	*scope
	sources *sources

	mu      sync.Mutex
	claimed map[webrtc.RTPCodecType]bool
	// These are set when the first track comes, at began. Either may stay nil.
	recorder *record.Recorder
	player   *play.Player
	began    time.Time
}

// claim returns the sink for a kind of media, or an empty one if another track has it.
func (s *sinks) claim(kind webrtc.RTPCodecType) (receiver.Sink, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.claimed[kind] {
		return receiver.Sink{}, nil
	}
	if s.claimed == nil {
		s.claimed, s.began = map[webrtc.RTPCodecType]bool{}, time.Now()
		if err := s.startRecording(); err != nil {
			return receiver.Sink{}, err
		}
		if s.config.Play {
			s.player = play.New(fmt.Sprint("vtpeer: call ", s.config.Number), s.log)
		}
	}
	s.claimed[kind] = true
	if kind == audioKind {
		return s.audioSink(), nil
	}
	return s.videoSink(), nil
}

// position is a capture time's place in the recording. A peer's timestamps
// must not run ahead of the clock, or the gaps that they leave would fill the disk.
func (s *sinks) position(captured time.Time) time.Duration {
	return min(captured.Sub(s.began), time.Since(s.began)+time.Second)
}

func (s *sinks) videoSink() (sink receiver.Sink) {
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
	// Lattices are coded again for a sink that takes frames, so a recording of sound does not ask for them.
	if s.recorder == nil || !s.recorder.HoldsVideo() {
		return sink
	}
	sink.OnCodedFrame, sink.OnRefusal = s.recordFrame, func(error) { s.recorder.ExpectNoPictures() }
	if !s.config.NoSeekPoints {
		sink.KeyFrameInterval = s.recorder.KeyFrameInterval()
	}
	return sink
}

func (s *sinks) audioSink() (sink receiver.Sink) {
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
		sink.OnCodedFrame = s.recordFrame
		sink.OnStereoSamples = func(samples []int16, captured time.Time) {
			s.recorder.WriteSamples(samples, s.position(captured))
		}
	}
	return sink
}

func (s *sinks) recordFrame(coded receiver.CodedFrame, captured time.Time) {
	if entry, known := registry.ByMimeType(coded.MimeType); known {
		s.recorder.WriteFrame(codec.Frame{Codec: entry.Codec, Data: coded.Data}, s.position(captured))
	}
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
