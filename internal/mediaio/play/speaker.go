package play

import (
	"encoding/binary"
	"log/slog"
	"math"
	"sync"
	"time"

	"github.com/vtpeer/vtpeer/internal/audio/stretch"
	"github.com/vtpeer/vtpeer/internal/codec"
)

// wavHeader begins endless stereo floats at 48 kHz. With integers, ffplay would
// first search a second of them for a disguised surround stream.
const wavHeader = "RIFF\xff\xff\xff\xffWAVEfmt \x10\x00\x00\x00\x03\x00\x02\x00" +
	"\x80\xbb\x00\x00\x00\xdc\x05\x00\x08\x00\x20\x00data\xff\xff\xff\xff"

// speaker plays sound, and speeds it up whenever ffplay has a backlog.
type speaker struct {
	*ffplay

	mu      sync.Mutex
	backlog backlog
	splicer stretch.Splicer
}

func newSpeaker(log *slog.Logger) *speaker {
	s := &speaker{ffplay: newFFplay(), splicer: stretch.Splicer{Layout: codec.Stereo}}
	s.start(ffplayConfig{
		options: []string{
			"-loglevel", "warning", "-stats", "-nodisp", "-ignore_length", "1", "-max_size", "2048", "-f", "wav",
		},
		header: []byte(wavHeader),
		onClock: func(played time.Duration) {
			s.mu.Lock()
			defer s.mu.Unlock()
			s.backlog.onClock(time.Now(), played)
		},
		onEnd: func(err error) { log.Warn("the sound is not being played", "ffplay", err) },
	})
	return s
}

func (s *speaker) sound(samples []int16) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.hasRoom() || s.backlog.full() {
		s.splicer.Skip()
		return
	}
	length := codec.Stereo.Length(samples)
	samples = s.splicer.Splice(samples, -s.backlog.excess)
	s.backlog.onWrite(length, codec.Stereo.Length(samples))
	data := make([]byte, 0, 4*len(samples))
	for _, sample := range samples {
		data = binary.LittleEndian.AppendUint32(data, math.Float32bits(float32(sample)/(1<<15)))
	}
	s.put(piece{data: data})
}

// delay is how long sound that is written now takes to be heard.
func (s *speaker) delay() time.Duration {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.ctx.Err() != nil {
		return 0
	}
	return s.backlog.delay
}
