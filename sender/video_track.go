package sender

import (
	"context"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/budget"
	"github.com/vtpeer/vtpeer/internal/codec"
)

// maxCatchUp is how far a controller lets one frame exceed the target, to make up for smaller ones.
const maxCatchUp = 1.15

// videoTrack is what every kind of video has: a way out for its frames, and a share of the rate.
type videoTrack struct {
	*track
	out   frameWriter
	share *claimant
	// granted is the controller's rate for the last picture that was planned.
	granted bitrate.Rate
	// wantedLayers is how many temporal ones were asked for.
	wantedLayers int
}

// videoSender runs until ctx or the track's source ends.
type videoSender func(ctx context.Context, t *videoTrack) error

func (s *Sender) addVideo(codecs choice, options VideoOptions, send videoSender) error {
	return s.add(codecs, func(t *track) {
		video := s.newVideoTrack(t, options)
		t.send = func(ctx context.Context) error { return send(ctx, video) }
	})
}

func (s *Sender) newVideoTrack(t *track, options VideoOptions) *videoTrack {
	video := &videoTrack{
		track: t, out: newFrameWriter(t, s.answersNACKs), share: s.sharing.add(t.ssrc, options),
		wantedLayers: options.TemporalLayers,
	}
	video.out.onFrame = (&announcer{track: video}).onFrame
	t.fates.watch(t.feedback.references.onFate)
	return video
}

func (t *videoTrack) limits() codec.VideoLimits {
	terms := t.terms()
	return terms.codec.Video.Limits(terms.peer)
}

// plan asks the controller about a picture that is to be coded now.
func (t *videoTrack) plan(in input, interval time.Duration, keyFrame bool) budget.Picture {
	if keyFrame {
		t.share.harden()
	}
	frame, steady := t.share.rates(t.terms().isBound())
	t.granted = frame
	t.stats.update(func(s *TrackStats) { s.TargetBitrate = steady.Int() })
	return budget.Picture{
		Captured: in.captured, Interval: interval, Key: keyFrame, Hard: in.hard || keyFrame,
		Rate: frame.Times(t.out.mediaShare()), Steady: max(steady, frame/maxCatchUp), Others: t.share.others(),
	}
}
