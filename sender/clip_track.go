package sender

import (
	"context"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/budget/hrd"
	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/rtp/mtu"
	"github.com/vtpeer/vtpeer/internal/stream/stored"
)

// SendAheadURI is the RTP header extension with which a Clip is sent ahead of its time. Register it for video at
// both ends. A peer without it gets each frame at its time, or as soon after as the rate allows.
const SendAheadURI = stored.URI

const (
	// sliceInterval cuts a large frame into trains as long as a camera's frames, which the link can take.
	sliceInterval = time.Second / 30
	// maxLag is how far a clip falls behind before it leaves frames out.
	maxLag = time.Second
	// clipMargin is the part of its mean rate that a clip claims beside other videos.
	clipMargin = 1.25
	// stampGap keeps the timestamps of frames that leave together apart.
	stampGap = 25 * time.Microsecond
	// playoutTail is longer than the last frame takes to be shown.
	playoutTail = 500 * time.Millisecond
)

// ClipOptions are the settings of a Clip's track.
type ClipOptions struct {
	// Loop plays it over and over. Otherwise the track ends once the peer has had the time to show it all.
	Loop bool
	// OnStart, if set, is told when the first frame is to be shown, as a capture time. Sound
	// that is captured from then on is in step with it. It must return quickly.
	OnStart func(time.Time)
}

// AddClip adds a track that sends a clip with no encoding, at the controller's rate. Frames go ahead into the
// peer's buffer, and playback starts once that holds what the clip's exact curve needs at that rate. Where the
// rate then proves too low, the clip skips to a key frame. Requests for one cannot be answered.
func (s *Sender) AddClip(clip *Clip, options ClipOptions) error {
	return s.addVideo(only(clip.video.Codec), VideoOptions{}, func(ctx context.Context, t *videoTrack) error {
		p := &playback{videoTrack: t, clip: clip, options: options, schedule: stored.Schedule{Stream: clip.stream}}
		t.out.onFrame, t.out.pace = nil, func(bytes int) error { return p.pace(ctx, bytes) }
		t.share.fix(clip.stream.Mean.Times(clipMargin))
		return p.run(ctx)
	})
}

// playback is a clip's state on one track. Frames are numbered on through a loop.
type playback struct {
	*videoTrack
	clip     *Clip
	options  ClipOptions
	schedule stored.Schedule

	// rate is the track's for media. It may send credit bytes, and gets more at sliceAt.
	rate    bitrate.Rate
	credit  float64
	sliceAt time.Duration
	// stamped is the time in the last frame's timestamp, and searched the last frame that a skip has looked at.
	stamped  time.Duration
	searched int

	announcement hrd.Announcement
	// It is about that pass of the loop, counted from 1, and is repeated at announceAt.
	pass       int
	announceAt time.Duration
}

func (p *playback) run(ctx context.Context) error {
	for number := 0; p.has(number); number++ {
		frame, _ := p.clip.at(number)
		if err := p.sleepUntil(ctx, p.schedule.Ready(p.now(), frame, p.rate)); err != nil {
			return err
		}
		if err := p.pace(ctx, 0); err != nil {
			return err
		}
		number = p.catchUp(number)
		if err := p.sendFrame(number); err != nil {
			return err
		}
	}
	start, _ := p.schedule.Start()
	return p.sleepUntil(ctx, max(p.now(), start+p.clip.Duration())+playoutTail)
}

func (p *playback) has(number int) bool { return p.options.Loop || number < len(p.clip.video.Frames) }

func (p *playback) sleepUntil(ctx context.Context, at time.Duration) error {
	if at > p.now() {
		select {
		case <-ctx.Done():
		case <-time.After(at - p.now()):
		}
	}
	return ctx.Err()
}

// pace waits until the controller allows a packet.
func (p *playback) pace(ctx context.Context, bytes int) error {
	for p.credit <= 0 || p.now() >= p.sliceAt {
		if err := p.sleepUntil(ctx, p.sliceAt); err != nil {
			return err
		}
		frame, steady := p.share.rates(p.terms().isBound())
		p.stats.update(func(s *TrackStats) { s.TargetBitrate = steady.Int() })
		p.rate, p.sliceAt = steady.Times(p.out.mediaShare()), p.now()+sliceInterval
		p.credit = min(0, p.credit) + frame.Times(p.out.mediaShare()).Bytes(sliceInterval)
	}
	p.credit -= float64(bytes)
	return nil
}

// catchUp returns the frame to send: the next, or if that is long overdue, the latest key frame that is due.
func (p *playback) catchUp(next int) int {
	start, started := p.schedule.Start()
	overdue := func(number int) time.Duration {
		frame, _ := p.clip.at(number)
		return p.now() - start - frame.At
	}
	if !started || overdue(next) < maxLag {
		return next
	}
	chosen := next
	for number := max(next, p.searched) + 1; p.has(number) && overdue(number) >= 0; number++ {
		p.searched = number
		if frame, err := p.clip.video.ReadFrame(p.clip.file, p.clip.index(number)); err == nil && frame.Key {
			chosen = number
		}
	}
	p.stats.update(func(s *TrackStats) { s.FramesSkipped += chosen - next })
	return chosen
}

func (p *playback) sendFrame(number int) error {
	coded, err := p.clip.video.ReadFrame(p.clip.file, p.clip.index(number))
	if err != nil {
		return err
	}
	p.stamped = max(p.now(), p.stamped+stampGap)
	_, wasStarted := p.schedule.Start()
	if !wasStarted {
		p.schedule.Ahead = p.terms().has(SendAheadURI)
	}
	frame, reordered := p.clip.at(number)
	timing := p.schedule.Send(p.stamped, frame, p.rate)
	timing.Reordered = reordered
	start, started := p.schedule.Start()
	if started && !wasStarted && p.options.OnStart != nil {
		p.options.OnStart(p.epoch.Add(start))
	}
	// A frame that goes ahead is stamped as it leaves, so that nothing takes its lead for a change in the path.
	stamp := p.epoch.Add(p.stamped)
	if !p.schedule.Ahead {
		stamp = p.epoch.Add(start + frame.At + reordered)
	}
	p.announceBuckets(number, stamp)
	return p.write(coded, stamp, stored.AppendTiming(nil, timing))
}

// write gives every packet the timing, since the first may have only parameter sets. At a
// low rate it makes them small, so that each slice is still a train that measures the link.
func (p *playback) write(frame codec.Frame, stamp time.Time, timing []byte) error {
	const leastPacket = 200
	size := max(leastPacket, int(p.rate.Bytes(sliceInterval)/2))
	count := max(mtu.PacketsFor(len(frame.Data)), len(frame.Data)/size)
	p.out.count(frame.Size, frame.Key)
	if err := p.out.writePackets(frame, count, stamp, mark{SendAheadURI, timing, timing}); err != nil {
		return err
	}
	return p.out.writeParities(stamp)
}

// announceBuckets does so for each pass, and again now and then, in case that was lost.
func (p *playback) announceBuckets(number int, stamp time.Time) {
	if pass := 1 + number/len(p.clip.video.Frames); pass != p.pass {
		p.announcement = hrd.Announcement{From: p.timestamp(stamp), Set: p.clip.stream.Buckets, Stored: true}
		p.pass = pass
	}
	if p.now() >= p.announceAt && p.announce(p.announcement) == nil {
		p.announceAt = p.now() + hrd.Renewal
	}
}
