package record

import (
	"slices"
	"time"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/rtp/rtptime"
)

// sample is a frame or a packet. Its times are in its track's ticks.
type sample struct {
	data           []byte
	key            bool
	shown, decoded int64
	// length is that of sound, and zero for a picture.
	length int64
}

// mp4Track gathers samples for the next fragment, and works out when each is decoded.
type mp4Track struct {
	*track
	file  *mp4File
	clock clock
	// sound is nil for a video.
	sound *gapless

	held  []sample
	bytes int
	// isOpen is set if B-frames may yet follow that are shown before held[anchor], the latest.
	isOpen bool
	anchor int
	// lag is how long before it is shown a frame must be decoded, for no B-frame to be late.
	lag int64
	// last is the sample before those that are held, and step a guess at its duration, which lies at stepOffset.
	last             sample
	step, stepOffset int64
}

func newMP4Track(t *track, file *mp4File) *mp4Track {
	added := &mp4Track{track: t, file: file, clock: newClock(t, float64(t.ClockRate)), last: sample{decoded: -1}}
	added.step = added.clock.ticks(loneFrameMilliseconds * time.Millisecond)
	if t.Audio != nil {
		added.sound = &gapless{audio: t.Audio, add: added.addPacket}
	}
	return added
}

func (t *mp4Track) add(frame codec.Frame, at time.Duration) {
	if t.sound != nil {
		t.sound.write(t.stored(frame.Data), at)
		return
	}
	shown := t.clock.stamp(at, frame.Key)
	if shown == t.clock.latest() {
		t.anchor = len(t.held)
	}
	t.isOpen = t.reorders()
	t.hold(sample{data: t.stored(frame.Data), key: frame.Key, shown: shown})
}

// addPacket puts one right after the last, if it is near, since a player takes its duration for how much to play.
func (t *mp4Track) addPacket(packet []byte, at, duration time.Duration) {
	previous := t.last
	if len(t.held) > 0 {
		previous = t.held[len(t.held)-1]
	}
	stamp, follows := t.clock.ticks(at), previous.shown+previous.length
	if previous.length > 0 && max(stamp-follows, follows-stamp) < t.clock.ticks(minSoundGap) {
		stamp = follows
	}
	if previous.length > 0 {
		stamp = max(stamp, previous.shown+1)
	}
	t.hold(sample{data: packet, key: true, shown: stamp, length: t.clock.ticks(duration)})
}

func (t *mp4Track) hold(s sample) {
	t.held = append(t.held, s)
	t.bytes += len(s.data)
}

// isFull reports whether it is time for a fragment.
func (t *mp4Track) isFull() bool {
	if t.bytes >= maxFragmentBytes || len(t.held) >= maxFragmentSamples {
		t.isOpen = false
		return true
	}
	last := len(t.held) - 1
	if t.isOpen && (t.anchor != last || last == 0) {
		return false
	}
	return t.held[last].shown-t.held[0].shown >= t.clock.ticks(fragmentLength)
}

// takeRun returns the samples for a fragment, or nil. Those that B-frames may still come
// between are left for the next, but only once, lest a video that has paused keep them.
func (t *mp4Track) takeRun() *trackRun {
	count := len(t.held)
	if t.isOpen {
		count = t.anchor
	}
	samples := t.held[:count:count]
	t.held, t.anchor, t.isOpen = slices.Clone(t.held[count:]), 0, false
	if count == 0 {
		return nil
	}
	for _, s := range samples {
		t.bytes -= len(s.data)
	}
	t.schedule(samples)
	if t.Video != nil {
		for _, s := range samples {
			t.buckets.add(len(s.data), rtptime.MediaTime(s.decoded, t.ClockRate), 0)
		}
	}
	return &trackRun{mp4Track: t, samples: samples}
}

// schedule sets decoding times, which RTP does not carry. They are the times of showing, sorted, and brought forward.
func (t *mp4Track) schedule(samples []sample) {
	times := make([]int64, len(samples))
	for i, s := range samples {
		times[i] = s.shown
	}
	slices.Sort(times)
	for i, s := range samples {
		t.lag = max(t.lag, times[i]-s.shown)
	}
	previous, isUnfinished := t.last.decoded, false
	for i, s := range samples {
		decoded := times[i] - t.lag
		// If nothing later is in hand, B-frames may be missing, which will need times of their own.
		isUnfinished = isUnfinished || t.lag > 0 && s.shown == t.clock.latest() && !s.key
		if isUnfinished {
			decoded = min(decoded, previous+t.step)
		}
		previous = max(previous+1, decoded)
		samples[i].decoded = previous
	}
}
