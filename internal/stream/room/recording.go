package room

import (
	"sync"
	"time"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/rtp/forward"
)

// Recorder takes a track's whole frames, in order.
type Recorder struct {
	// Write is nil if the track is not recorded.
	Write func(frame codec.Frame, captured time.Time)
	// KeyFrameInterval, unless it is zero, has a key frame asked for when none has come for that long.
	KeyFrameInterval time.Duration
}

// recording is an outlet that takes a track's largest encoding. It writes on a
// goroutine of its own, so that a slow disk does not hold the viewers up.
type recording struct {
	Recorder
	track  *track
	frames chan forward.Frame

	mu        sync.Mutex
	splicer   *forward.Splicer
	assembler forward.Assembler
	// overflowed is set from when a frame found no room until the next key frame.
	overflowed, stopped bool
}

// onStream is for when one of a track's streams begins. The first starts its recording.
func (m *Member) onStream(t *track, s *stream) (stopRecording func(), err error) {
	var r *recording
	if m.Record != nil && s.isFirst {
		recorder, err := m.Record(t.kind, t.index)
		if err != nil {
			return nil, err
		}
		r = newRecording(recorder, t)
	}
	if r == nil {
		return func() {}, nil
	}
	m.room.mu.Lock()
	defer m.room.mu.Unlock()
	t.recorder = r
	t.attach(r)
	var writing sync.WaitGroup
	writing.Go(r.write)
	return func() {
		r.stop()
		writing.Wait()
	}, nil
}

// newRecording returns nil for a recorder that takes nothing.
func newRecording(recorder Recorder, t *track) *recording {
	if recorder.Write == nil {
		return nil
	}
	const queued = 256 // frames, which is several seconds
	r := &recording{Recorder: recorder, track: t, frames: make(chan forward.Frame, queued)}
	r.splicer = forward.NewSplicer(0, func(o forward.Out) { r.assembler.Push(o, r.enqueue) })
	return r
}

func (r *recording) push(packets []*forward.Packet) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, p := range packets {
		r.splicer.Push(p)
	}
}

func (r *recording) enqueue(frame forward.Frame) {
	if r.stopped || r.overflowed && !frame.Key {
		return
	}
	select {
	case r.frames <- frame:
		r.overflowed = false
	default:
		r.overflowed = true
	}
}

// steer needs the room's lock.
func (r *recording) steer(now time.Duration) {
	t := r.track
	if len(t.encodings) == 0 {
		return
	}
	largest := t.byID[t.encodings[len(t.encodings)-1].ID]
	r.mu.Lock()
	r.splicer.Select(largest.Stream, codec.MaxLayers)
	needsKey := r.splicer.Waiting(now) || r.overflowed
	r.mu.Unlock()
	if r.KeyFrameInterval > 0 && largest.still != nil && now-largest.still.Arrived > r.KeyFrameInterval {
		needsKey = true
	}
	if needsKey && t.kind == videoKind {
		t.owner.wantKeyFrame(largest)
	}
}

func (r *recording) write() {
	for frame := range r.frames {
		r.Write(frame.Frame, r.track.owner.room.epoch.Add(frame.Captured))
	}
}

func (r *recording) stop() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.assembler.Flush(r.enqueue)
	r.stopped = true
	close(r.frames)
}
