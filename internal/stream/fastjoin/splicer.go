package fastjoin

import (
	"slices"
	"time"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/video/adapt"
)

// Frame is one to send to a viewer.
type Frame struct {
	Data []byte
	Label
}

// Splicer chooses one viewer's frames, so that each can be decoded from those before it.
type Splicer struct {
	// Limits are the viewer's own. No frame is sent that is beyond them.
	Limits  codec.VideoLimits
	Dialect Dialect

	config Config
	tuning byte
	// ahead is set from a tuning until the viewer's first key frame, if it can be sent normal frames meanwhile.
	ahead bool
	// on is the stream that the viewer's decoder is following. lost is set if it says that it is not.
	on             Stream
	lost, drifting bool
	joinedAt       time.Duration
	onSmall        bool
	// layers is the highest of the low stream that is being sent.
	layers int
	gauge  gauge
	// confined is set while the normal stream is beyond the limits. The limiter then thins the low one out.
	// tooSmall is set if the low one would be too.
	confined, tooSmall bool
	limiter            adapt.FrameLimiter
}

// Tune starts on a channel, or starts again after pictures were missed. What is known of the link stays.
func (s *Splicer) Tune(config Config) {
	s.config, s.on, s.tuning = config, none, s.tuning+1
	s.ahead = s.Dialect == Labelled && config.InBand && !config.LowFirst
}

func (s *Splicer) inBand() bool     { return s.config.InBand && s.Dialect != Unmarked }
func (s *Splicer) takesSmall() bool { return s.config.Small && s.Dialect == Labelled }

// OnSmall reports whether the viewer has begun on a small join picture, and had none of full size since.
// Its request for one should not wait.
func (s *Splicer) OnSmall() bool { return s.onSmall }

// Lose takes the viewer's request for a key frame.
func (s *Splicer) Lose() { s.lost = true }

// On returns the stream that the viewer is getting. It is neither while the viewer waits to join.
func (s *Splicer) On() Stream { return s.on }

func (s *Splicer) follows(stream Stream) bool { return s.on == stream && !s.lost }

// Demand returns what the viewer needs of the next picture.
func (s *Splicer) Demand() (d Demand) {
	ready := !s.gauge.behind(maxBacklog/4) && s.gauge.blocked == 0 && s.mayShow()
	lowOnly := s.gauge.slow || s.confined
	if !lowOnly {
		waits := !s.follows(Normal) && !s.config.LowFirst
		// A viewer that has begun asks for a key frame only if a small one will not do.
		small := s.takesSmall() && s.on == none
		d[Normal] = Need{Frames: true, Entry: waits && !small, SmallEntry: waits && small, Small: s.takesSmall()}
	}
	if s.tooSmall {
		return Demand{Low: {Rate: leastLowRate}} // it is still a viewer, but needs no frames
	}
	if needed := lowOnly || s.config.LowFirst && !s.follows(Normal); needed || s.on == Low {
		d[Low] = Need{Frames: true, Entry: needed && ready && !s.follows(Low), Rate: lowRate, Limits: s.Limits}
		if s.gauge.slow {
			d[Low].Rate = s.gauge.target.Times(lowFill)
		}
	}
	return d
}

// Splice returns what to send of a picture.
func (s *Splicer) Splice(now time.Duration, p *Picture, allowed Allowance) []Frame {
	elapsed := s.gauge.update(now, allowed, p.NormalRate, s.on)
	s.confine(p)
	if s.on == Normal && (s.gauge.slow || s.confined) || s.on != none && !s.canTake(p.Streams[s.on]) {
		s.on = none
	}
	frames := s.choose(p, allowed, elapsed)
	for i, frame := range frames {
		frames[i].Tuning = s.tuning
		s.gauge.onSent(len(frame.Data))
	}
	if frames != nil && s.confined {
		period := adapt.Period(s.Limits)
		s.limiter.OnFrame(now, period, period) // an early frame must not cost the viewer its stream
	}
	return frames
}

func (s *Splicer) choose(p *Picture, allowed Allowance, elapsed time.Duration) []Frame {
	frames := s.enter(p)
	switch normal := p.Streams[Normal]; {
	case frames != nil: // it has just joined
		s.ahead, s.onSmall = false, frames[0].IsSmall()
	case s.ahead && s.Demand()[Normal].Frames && s.canTake(normal) && !s.gauge.behind(maxBacklog/4):
		frames = []Frame{{Data: normal.Frame}}
	case s.on == Normal:
		frames = s.follow(normal, s.inBand())
	case s.on == Low && s.takesLayer(p):
		frames = s.follow(p.Streams[Low], false)
		padding := int(min(allowed.Frame, s.config.Rate).Bytes(elapsed)) - len(frames[0].Data)
		if padding > 0 && !s.confined && s.gauge.probing(p.LowRates[len(p.LowRates)-1]) {
			frames[0].Data = slices.Concat(frames[0].Data, make([]byte, padding))
		}
	}
	return frames
}

// confine judges the normal stream against the limits. Its frame rate is a measure, and so has a margin.
func (s *Splicer) confine(p *Picture) {
	margin := 0.05
	if s.confined {
		margin = 0.02
	}
	s.confined = !s.Limits.Allow(p.Size) || s.tooOften(p.Interval, margin)
	s.tooSmall = !s.Limits.Allow(lowSize(p.Size, s.Limits))
}

func (s *Splicer) tooOften(interval time.Duration, margin float64) bool {
	return interval.Seconds()*(1+margin) < adapt.Period(s.Limits).Seconds()
}

func (s *Splicer) canTake(c Coded) bool { return c.Frame != nil && s.Limits.Allow(c.Size) }

// mayShow reports whether the viewer's frame rate allows a frame at the time of the last picture.
func (s *Splicer) mayShow() bool { return s.limiter.Allows(s.gauge.at, adapt.Period(s.Limits)) }

// Confined reports whether the viewer's limits, and not its link, keep it from the normal stream.
func (s *Splicer) Confined() bool { return s.confined }

// enter starts the viewer on the first key frame, of either kind, of a stream that it wants.
func (s *Splicer) enter(p *Picture) []Frame {
	for stream, wanted := range s.Demand() {
		c, stream := p.Streams[stream], Stream(stream)
		switch {
		case s.follows(stream):
			return nil
		case !s.canTake(c):
			continue
		case c.Key && (wanted.Entry || wanted.Frames && stream == Normal):
			s.on, s.lost, s.drifting = stream, false, false
			return []Frame{c.keyFrame()}
		case c.Join != nil && (wanted.Entry || wanted.SmallEntry):
			return s.join(stream, c, c.joinPicture())
		case c.Small != nil && wanted.SmallEntry:
			return s.join(stream, c, c.smallPicture())
		}
	}
	return nil
}

func (s *Splicer) join(stream Stream, c Coded, picture Frame) []Frame {
	// A decoder that holds another stream can choose only if it can tell.
	chooses := s.inBand() && stream == Normal && (s.on == Normal || s.ahead)
	s.on, s.lost, s.drifting, s.joinedAt = stream, false, true, c.At
	if !chooses {
		return []Frame{picture}
	}
	picture.Mark |= Take
	return c.twinned(picture)
}

func (s *Splicer) follow(c Coded, inBand bool) []Frame {
	refresh := c.Mark&Take != 0
	switch {
	case c.Key:
		s.drifting = false
		return []Frame{c.keyFrame()}
	case inBand && c.Join != nil && (refresh || c.Periodic && !s.config.Small):
		return c.twinned(c.joinPicture())
	case inBand && c.Periodic && s.takesSmall():
		return c.twinned(c.smallPicture())
	case refresh && s.drifting && c.Drifted.holds(s.joinedAt):
		s.joinedAt = c.At
		return []Frame{c.joinPicture()}
	}
	return []Frame{{Data: c.Frame}}
}

func (c Coded) keyFrame() Frame    { return Frame{c.Frame, Label{Mark: c.Mark}} }
func (c Coded) joinPicture() Frame { return Frame{c.Join, Label{Mark: c.Mark}} }

func (c Coded) smallPicture() Frame { return Frame{c.Small, Label{Mark: Join | Coarse, Size: c.Size}} }

func (c Coded) twinned(picture Frame) []Frame {
	picture.Mark |= Twinned
	return []Frame{picture, {Data: c.Frame}}
}

// takesLayer leaves out as many frames as the link and the limits demand.
// Without the lowest layer, the viewer must join again.
func (s *Splicer) takesLayer(p *Picture) bool {
	layer := p.Streams[Low].Layer
	if layer == 0 {
		s.layers = 0
		for s.affords(p, s.layers+1) {
			s.layers++
		}
	}
	if s.gauge.behind(maxBacklog/4) || s.gauge.blocked > 0 || !s.mayShow() {
		s.layers = 0
	}
	if layer == 0 && (s.gauge.full() || !s.mayShow()) {
		s.on = none
	}
	return layer <= s.layers && s.on == Low
}

// affords reports whether the viewer can take a layer of the low stream. Each has twice the frames of the last.
func (s *Splicer) affords(p *Picture, layer int) bool {
	top := len(p.LowRates) - 1
	return layer <= top && p.LowRates[layer] <= s.gauge.target && !s.tooOften(p.Interval<<(top-layer), 0.02)
}
