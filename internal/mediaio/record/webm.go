package record

import (
	"cmp"
	"slices"
	"time"

	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/codec"
)

const (
	// reorderSpan is how far one track may lag the other and still be put in its place,
	// unless the blocks in between take over reorderBytes.
	reorderSpan  = 4 * time.Second
	reorderBytes = 8 << 20
	// settleStep is how much of the file becomes final at once. Silence for paused sound
	// goes in then, so that the blocks after it are not written again for every packet.
	settleStep = time.Second
	// maxEndGap is how much sooner than the video the sound may end.
	maxEndGap = 500 * time.Millisecond
)

// webmFile holds video and sound as they came. It gives each block its time, and leaves its place to clusters.
// ebml-go's block writer is not used, as it must know the tracks at the start, and holds blocks back to sort them.
type webmFile struct {
	header   webmHeader
	clusters clusters

	video, audio webmTrack
	sound        *codec.Audio  // nil until that track begins
	soundUntil   time.Duration // where the last packet ends
	newest       time.Duration // of both tracks
	settled      time.Duration // no block can go before this any more
}

type webmTrack struct {
	begun bool
	clock milliseconds
	// delay is added while the track lags by more than can be put in order. It costs lip sync, but no media.
	delay time.Duration
}

func newWebM(file output) format {
	return &webmFile{header: newWebMHeader(file), clusters: clusters{file: file, end: webmHeaderRoom, lastPicture: -1}}
}

func (*webmFile) holdsKind(webrtc.RTPCodecType) bool { return true }
func (*webmFile) holdsCodec(c *codec.Codec) bool     { return c.MatroskaID != "" }

func (w *webmFile) writeFrame(frame codec.Frame, at time.Duration) error {
	track := &w.audio
	if frame.Codec.Video != nil {
		track = &w.video
	}
	if !track.begun {
		if err := w.header.addTrack(frame); err != nil {
			return err
		}
		track.begun = true
	}
	at = track.place(max(0, at), w.settled)
	if frame.Codec.Video != nil {
		w.addVideo(frame, at)
	} else {
		w.addSound(frame, at)
	}
	if w.newest-w.settled < reorderSpan+settleStep && w.clusters.bytes < reorderBytes {
		return w.flush()
	}
	w.settled = max(w.settled, w.newest-reorderSpan, w.clusters.timeOfLast(reorderBytes*3/4))
	w.fillSound(w.settled + minSoundGap)
	err := w.flush()
	w.clusters.settle(w.settled)
	return err
}

// place returns when a block is to be played.
func (t *webmTrack) place(at, settled time.Duration) time.Duration {
	if at >= settled+2*settleStep {
		t.delay = 0
	} else if at+t.delay < settled {
		t.delay = settled + settleStep - at
	}
	return at + t.delay
}

func (w *webmFile) addVideo(frame codec.Frame, at time.Duration) {
	w.add(block{
		track: videoTrack, stamp: w.video.clock.stamp(at), data: slices.Clone(frame.Data),
		key: frame.Key, isSeekPoint: frame.Key,
	}, time.Millisecond)
}

func (w *webmFile) addSound(frame codec.Frame, at time.Duration) {
	if w.sound == nil {
		w.sound, w.soundUntil = frame.Codec.Audio, at
	}
	w.fillSound(at)
	w.addPacket(slices.Clone(frame.Data), at)
}

// fillSound adds silence up to a time. Many players close a gap in the sound,
// as DTX or loss leaves, and from there on would run ahead of the video.
func (w *webmFile) fillSound(until time.Duration) {
	if w.sound == nil || until <= w.soundUntil {
		return
	}
	w.soundUntil = max(w.soundUntil, until-maxSoundGap)
	for until-w.soundUntil >= minSoundGap {
		w.addPacket(w.sound.Silence, w.soundUntil)
	}
}

func (w *webmFile) addPacket(packet []byte, at time.Duration) {
	duration := w.sound.Duration(packet)
	w.soundUntil = max(w.soundUntil, at+duration)
	previous := w.audio.clock.next - 1
	stamp := w.audio.clock.stamp(at)
	// Until there is video, the sound gives a place to seek to every second.
	isSeekPoint := !w.video.begun && (previous < 0 || stamp/1000 > previous/1000)
	w.add(block{track: audioTrack, stamp: stamp, data: packet, key: true, isSeekPoint: isSeekPoint}, duration)
}

func (w *webmFile) add(b block, duration time.Duration) {
	w.clusters.insert(b)
	w.newest = max(w.newest, b.at())
	w.header.extend(b.at() + duration)
}

func (w *webmFile) flush() error { return cmp.Or(w.clusters.flush(), w.header.refresh()) }

func (w *webmFile) finish() error {
	if w.newest-w.soundUntil > maxEndGap {
		w.fillSound(w.newest)
	}
	cues, err := w.clusters.finish()
	if err != nil {
		return err
	}
	return w.header.finish(cues)
}
