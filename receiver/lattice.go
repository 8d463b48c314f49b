package receiver

import (
	"errors"
	"image"
	"time"

	"github.com/pion/rtcp"

	"github.com/vtpeer/vtpeer/internal/codec/vp8"
	"github.com/vtpeer/vtpeer/internal/jitter"
	"github.com/vtpeer/vtpeer/internal/rtp/wrap"
	"github.com/vtpeer/vtpeer/internal/stream/lattice"
)

const (
	// feedbackInterval is how often the sender is told what each lattice's decoder holds.
	feedbackInterval = 100 * time.Millisecond
	// maxWholeWait is the frames after which a sink that waits for every lattice gets what there is.
	maxWholeWait = 60
)

// latticeMode gives a track's buffer over to lattices while its sender uses them.
type latticeMode struct {
	gathering bool
	// newest is the number of the newest packet of media, if begun is set.
	newest uint16
	begun  bool
}

// follow takes a piece before the buffer does. One that was overtaken, or sent again, may be of the mode before.
func (m *latticeMode) follow(buffer *jitter.Video, p *piece) {
	if len(p.Payload) == 0 || m.begun && m.newest-p.Header.Sequence < wrap.MaxDropout {
		return
	}
	m.newest, m.begun = p.Header.Sequence, true
	if p.lattice && !m.gathering {
		buffer.Replace(lattice.NewGatherer(buffer))
	} else if !p.lattice && m.gathering {
		buffer.Restore()
	}
	m.gathering = p.lattice
}

// lattices is a video track's decoder while its sender is in lattice mode. Only the playing goroutine uses it.
type lattices struct {
	decoder  lattice.Decoder
	recoder  lattice.Recoder
	toldAt   time.Duration
	withheld int
	// inUse is set from a frame of lattices until a plain one.
	inUse bool
}

func (l *lattices) close() {
	l.decoder.Close()
	l.recoder.Close()
}

// leaveLattices takes note of a plain frame.
func (t *videoTrack) leaveLattices() {
	if !t.lattices.inUse {
		return
	}
	t.lattices.close()
	t.lattices.inUse = false
	t.mu.Lock()
	defer t.mu.Unlock()
	t.stats.Lattice = ""
}

func (t *videoTrack) showLattices(frame jitter.Frame, parts []lattice.Part) {
	l, own := &t.lattices, parts[len(parts)-1].Side
	l.inUse = true
	keyFrame, refused := t.decodeLattices(parts)
	if now := t.now(); now-l.toldAt >= feedbackInterval {
		l.toldAt = now
		feedback := l.decoder.Feedback().Packet(t.stats.SSRC)
		_ = t.connection.WriteRTCP([]rtcp.Packet{feedback}) // the next one says it all again
	}
	var shown *image.YCbCr
	var count int
	if !frame.Superseded {
		shown, count = l.decoder.Merge(own)
	}
	partial := count < own.Shape.Count()
	l.withheld++
	if !partial || !t.sink.WaitForAllLattices {
		l.withheld = maxWholeWait
	}

	t.mu.Lock()
	t.stats.Lattice = own.Shape.String()
	t.stats.SideInfoDropped += refused
	if shown == nil || l.withheld < maxWholeWait {
		t.stats.FramesDropped++
		t.mu.Unlock()
		return
	}
	if partial {
		t.stats.FramesConcealed++
	}
	frame.Key, frame.Codec = keyFrame, vp8.Codec
	t.count(frame, shown)
	t.mu.Unlock()

	captured := t.epoch.Add(frame.Captured)
	if t.sink.OnPicture != nil {
		t.sink.OnPicture(shown, captured)
	}
	if t.sink.takesFrames() {
		if plain, err := l.recoder.Recode(shown, frame.Captured); err == nil {
			t.sink.writeFrame(plain, captured)
		}
	}
}

// decodeLattices reports whether the last lattice had a key frame, and how many pictures belied their side information.
func (t *videoTrack) decodeLattices(parts []lattice.Part) (keyFrame bool, refused int) {
	for _, part := range parts {
		isKey := part.From == 0
		// The canvases and the filter take as much again as the decoders.
		if isKey && t.admit(part.Size, max(t.reserved, 2*part.Size.X*part.Size.Y)) != nil {
			continue
		}
		err := t.lattices.decoder.Add(part.Side, part.Data)
		if errors.Is(err, lattice.ErrSide) {
			refused++
		}
		keyFrame = keyFrame || err == nil && isKey && part.Lattice == part.Shape.Count()-1
	}
	return keyFrame, refused
}
