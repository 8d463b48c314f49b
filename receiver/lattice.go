package receiver

import (
	"errors"
	"image"
	"time"

	"github.com/pion/rtcp"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/cc"
	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/jitter"
	"github.com/vtpeer/vtpeer/internal/stream/lattice"
)

const (
	// recordedQuantizer is fine enough to add nothing visible to what the lattices have lost.
	recordedQuantizer = 4
	// recordedKeys is the frames between key frames, so that a recording can be sought in.
	recordedKeys = 150
	// maxWholeWait is the frames after which a sink that waits for every lattice gets what there is.
	maxWholeWait = 60
)

// lattices is a video track's decoder while its sender is in lattice mode. Only the playing goroutine uses it.
type lattices struct {
	decoder  lattice.Decoder
	toldAt   time.Duration
	withheld int
	// plain codes merged pictures again, for a sink that wants one VP8 stream.
	plain  codec.VP8Encoder
	frames int
}

func (l *lattices) close() {
	l.decoder.Close()
	l.plain.Close()
}

func (t *videoTrack) showLattices(frame jitter.Frame) {
	l, own := &t.lattices, frame.Parts[len(frame.Parts)-1].Side
	keyFrame, refused := t.decodeLattices(frame.Parts)
	if now := t.now(); now-l.toldAt >= cc.ReportInterval {
		l.toldAt = now
		_ = t.connection.WriteRTCP([]rtcp.Packet{l.decoder.Feedback().Packet(t.stats.SSRC)}) // the next one says it all again
	}
	var shown *image.YCbCr
	var count int
	if !frame.Superseded {
		shown, count = l.decoder.Merge(own)
	}
	partial := count < own.Shape.Count()
	if l.withheld++; !partial || !t.sink.WaitForAllLattices {
		l.withheld = maxWholeWait
	}
	if l.withheld < maxWholeWait {
		shown = nil
	}

	t.mu.Lock()
	t.stats.Lattice, t.stats.SideInfoDropped = own.Shape.String(), t.stats.SideInfoDropped+refused
	if shown == nil {
		t.stats.FramesDropped++
		t.mu.Unlock()
		return
	}
	if keyFrame {
		t.stats.KeyFramesDecoded++
	}
	if partial {
		t.stats.FramesConcealed++
	}
	t.count(frame, shown)
	t.countShown(frame)
	t.mu.Unlock()

	captured := t.epoch.Add(frame.Captured)
	if t.sink.OnPicture != nil {
		t.sink.OnPicture(shown, captured)
	}
	if t.sink.takesFrames() {
		if plain := l.recode(shown); plain != nil {
			_, key := codec.VP8KeyFrameSize(plain)
			t.sink.writeFrame(CodedFrame{webrtc.MimeTypeVP8, plain, key}, captured)
		}
	}
}

func (t *videoTrack) decodeLattices(parts []jitter.Part) (keyFrame bool, refused int) {
	for _, part := range parts {
		// The canvases and the filter take as much again as the decoders.
		if part.From == 0 && t.admit(part.Size, max(t.reserved, 2*part.Size.X*part.Size.Y)) != nil {
			continue
		}
		err := t.lattices.decoder.Add(part.Side, part.Data)
		if keyFrame = keyFrame || err == nil && part.From == 0 && part.Lattice == part.Shape.Count()-1; errors.Is(err, lattice.ErrSide) {
			refused++
		}
	}
	return keyFrame, refused
}

func (l *lattices) recode(picture *image.YCbCr) []byte {
	var references codec.References
	if l.frames%recordedKeys > 0 {
		references = codec.Chained
	}
	l.frames++
	frame, _ := l.plain.EncodeAt(picture, recordedQuantizer, references) // a picture that was decoded can be coded
	return frame
}
