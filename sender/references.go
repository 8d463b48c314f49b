package sender

import (
	"sync"
	"time"

	"github.com/pion/rtp"

	"github.com/vtpeer/vtpeer/internal/rtp/dependency"
	"github.com/vtpeer/vtpeer/internal/rtp/fec"
	"github.com/vtpeer/vtpeer/internal/stream/reference"
)

// DependencyDescriptorURI is the RTP header extension with which video goes on after a loss without a key
// frame. Register it for video at both ends. It needs per-packet feedback too, and a controller that reads it.
const DependencyDescriptorURI = dependency.URI

// references lets a video go on after a loss without a key frame. It does nothing until a coder
// starts it. It is safe for concurrent use.
type references struct {
	mu     sync.Mutex
	picker *reference.Picker
}

// canRecover reports whether the peer can be told to decode a frame without those just before it.
func canRecover(terms *terms) bool {
	video := terms.codec.Video
	return (terms.has(dependency.URI) || video.NamesReferences) && video.Slots >= reference.Slots
}

// use replaces the picker. With nil, every frame follows from the one before it.
func (r *references) use(picker *reference.Picker) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.picker = picker
}

// with runs a function on the picker, if there is one.
func (r *references) with(do func(*reference.Picker)) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.picker != nil {
		do(r.picker)
	}
}

func (r *references) choose(now time.Duration) (choice reference.Choice) {
	r.with(func(p *reference.Picker) { choice = p.Choose(now) })
	return choice
}

func (r *references) onFrame(now time.Duration, choice reference.Choice, isKeyFrame bool) {
	r.with(func(p *reference.Picker) { p.OnFrame(now, choice, isKeyFrame) })
}

// onPacket takes a packet that is about to be written, before RED wraps it.
func (r *references) onPacket(now time.Duration, terms *terms, header *rtp.Header, payload []byte) {
	r.with(func(p *reference.Picker) {
		if terms.protected && header.PayloadType == terms.fec.ULPFEC {
			p.OnParity(now, header.SequenceNumber, fec.Covered(payload))
		} else {
			p.OnPacket(now, header.SequenceNumber, header.Marker)
		}
	})
}

func (r *references) onFate(f fate) {
	r.with(func(p *reference.Picker) { p.OnFate(f.heardAt, f.sequence, f.resent, f.arrived) })
}

func (r *references) needsKeyFrame() (needs bool) {
	r.with(func(p *reference.Picker) { needs = p.NeedsKeyFrame() })
	return needs
}

// excuses reports whether a PLI needs no key frame.
func (r *references) excuses(now time.Duration) (excused bool) {
	r.with(func(p *reference.Picker) { excused = p.Excuses(now) })
	return excused
}
