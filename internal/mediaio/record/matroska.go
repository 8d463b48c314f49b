package record

import (
	"cmp"
	"slices"
	"time"

	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/codec"
)

const (
	// reorderSpan is how far one track may lag another and still be put in its place,
	// unless the blocks in between take over reorderBytes.
	reorderSpan  = 4 * time.Second
	reorderBytes = 8 << 20
	// settleStep is how much of the file becomes final at once. Silence for paused sound
	// goes in then, so that the blocks after it are not written again for every packet.
	settleStep = time.Second
)

// webmCodecs are the Matroska IDs that WebM allows.
var webmCodecs = []string{"V_VP8", "V_VP9", "V_AV1", "A_OPUS"}

// matroskaFile holds video and sound as they came. It gives each block its time, and leaves its place to clusters.
// ebml-go's block writer is not used, as it must know the tracks at the start, and holds blocks back to sort them.
type matroskaFile struct {
	header   matroskaHeader
	clusters clusters

	hasVideo bool
	sounds   []*gapless
	newest   time.Duration // of all tracks
	settled  time.Duration // no block can go before this any more
}

type matroskaTrack struct {
	*track
	file  *matroskaFile
	clock clock
	// sound is nil for a video.
	sound *gapless
	// delay is added while the track lags by more than can be put in order. It costs lip sync, but no media.
	delay time.Duration
}

func newWebM(file output) format     { return newMatroskaFile(file, webmType) }
func newMatroska(file output) format { return newMatroskaFile(file, matroskaType) }

func newMatroskaFile(file output, docType string) *matroskaFile {
	return &matroskaFile{
		header:   newMatroskaHeader(file, docType),
		clusters: clusters{file: file, end: matroskaHeaderRoom, lastPicture: -1},
	}
}

func (*matroskaFile) holdsKind(webrtc.RTPCodecType) bool { return true }

// outgrowsWebM reports whether the file is WebM, and must become plain Matroska to hold a codec.
func (m *matroskaFile) outgrowsWebM(c *codec.Codec) bool {
	return m.header.docType == webmType && c.MatroskaID != "" && !slices.Contains(webmCodecs, c.MatroskaID)
}

func (m *matroskaFile) addTrack(t *track) (trackWriter, error) {
	if t.MatroskaID == "" || m.outgrowsWebM(t.Codec) {
		return nil, misfitCodec(t)
	}
	if err := m.header.addTrack(t); err != nil {
		return nil, err
	}
	added := &matroskaTrack{track: t, file: m, clock: newClock(t, millisecondRate)}
	if t.Audio != nil {
		added.sound = &gapless{audio: t.Audio, add: added.addPacket}
		m.sounds = append(m.sounds, added.sound)
	}
	m.hasVideo = m.hasVideo || t.number == videoTrack
	return added, nil
}

func (t *matroskaTrack) writeFrame(frame codec.Frame, at time.Duration) error {
	at = t.place(max(0, at), t.file.settled)
	if t.sound != nil {
		t.sound.write(t.stored(frame.Data), at)
	} else {
		t.addPicture(frame, at)
	}
	return t.file.advance()
}

// place returns when a block is to be played.
func (t *matroskaTrack) place(at, settled time.Duration) time.Duration {
	if at >= settled+2*settleStep {
		t.delay = 0
	} else if at+t.delay < settled {
		t.delay = settled + settleStep - at
	}
	return at + t.delay
}

func (t *matroskaTrack) addPicture(frame codec.Frame, at time.Duration) {
	shown := t.clock.stamp(at, frame.Key)
	data, reordering := t.stored(frame.Data), time.Duration(0)
	if t.reorders() {
		reordering = maxReordering
	}
	t.buckets.add(len(data), time.Duration(shown)*time.Millisecond, reordering)
	t.file.add(block{
		track: uint64(t.number), stamp: t.clock.latest(), early: t.clock.latest() - shown, data: data,
		key: frame.Key, isSeekPoint: frame.Key && t.number == videoTrack,
	}, time.Millisecond)
}

func (t *matroskaTrack) addPacket(packet []byte, at, duration time.Duration) {
	previous := t.clock.latest()
	stamp := t.clock.stamp(at, true)
	// Until there is video, the sound gives a place to seek to every second.
	isNewSecond := previous < 0 || stamp/millisecondRate > previous/millisecondRate
	isSeekPoint := isNewSecond && !t.file.hasVideo && t.number == audioTrack
	t.file.add(block{track: uint64(t.number), stamp: stamp, data: packet, key: true, isSeekPoint: isSeekPoint}, duration)
}

func (m *matroskaFile) add(b block, duration time.Duration) {
	m.clusters.insert(b)
	m.newest = max(m.newest, b.at())
	m.header.extend(b.at() + duration)
}

// advance writes what has been added, and lets old blocks settle.
func (m *matroskaFile) advance() error {
	if m.newest-m.settled < reorderSpan+settleStep && m.clusters.bytes < reorderBytes {
		return m.flush()
	}
	m.settled = max(m.settled, m.newest-reorderSpan, m.clusters.timeOfLast(reorderBytes*3/4))
	for _, sound := range m.sounds {
		sound.fill(m.settled + minSoundGap)
	}
	err := m.flush()
	m.clusters.settle(m.settled)
	return err
}

// flush writes the header last, so that it tells of no frame that the file lacks.
func (m *matroskaFile) flush() error { return cmp.Or(m.clusters.flush(), m.header.refresh()) }

func (m *matroskaFile) finish() error {
	for _, sound := range m.sounds {
		sound.end(m.newest)
	}
	cues, err := m.clusters.finish(m.header.inSegment)
	if err != nil {
		return err
	}
	return m.header.finish(cues)
}
