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
	Mark Mark
}

// Splicer chooses one viewer's frames, so that each can be decoded from those before it.
type Splicer struct {
	// Limits are the viewer's own. No frame is sent that is beyond them.
	Limits codec.VideoLimits

	config Config
	// on is the stream that the viewer's decoder is following. lost is set if it says that it is not.
	on             Stream
	lost, drifting bool
	joinedAt       time.Duration
	// layers is the highest of the low stream that is being sent.
	layers int
	gauge  gauge
	// confined is set while the normal stream is beyond the limits. The limiter then thins the low one out.
	// tooSmall is set if the low one would be too.
	confined, tooSmall bool
	limiter            adapt.FrameLimiter
}

// Tune starts on a channel, or starts again after pictures were missed. What is known of the link stays.
func (s *Splicer) Tune(config Config) { s.config, s.on = config, none }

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
		d[Normal].Frames, d[Normal].Entry = true, !s.follows(Normal) && !s.config.LowFirst
	}
	if s.tooSmall {
		return Demand{Low: {Rate: leastLowRate}} // it is still a viewer, but needs no frames
	}
	if needed := lowOnly || s.config.LowFirst && !s.follows(Normal); needed || s.on == Low {
		d[Low] = Need{true, needed && ready && !s.follows(Low), lowRate, s.Limits}
		if s.gauge.slow {
			d[Low].Rate = s.gauge.target.Times(lowFill)
		}
	}
	return d
}

// Splice returns what to send of a picture. canChoose says whether the viewer knows Marks.
func (s *Splicer) Splice(now time.Duration, p *Picture, allowed Allowance, canChoose bool) []Frame {
	elapsed := s.gauge.update(now, allowed, p.NormalRate, s.on)
	s.confine(p)
	if s.on == Normal && (s.gauge.slow || s.confined) || s.on != none && !s.canTake(p.Streams[s.on]) {
		s.on = none
	}
	frames := s.enter(p, canChoose && s.config.InBand)
	switch {
	case frames != nil: // it has just joined
	case s.on == Normal:
		frames = s.follow(p.Streams[Normal], canChoose && s.config.InBand)
	case s.on == Low && s.takesLayer(p):
		frames = s.follow(p.Streams[Low], false)
		padding := int(min(allowed.Frame, s.config.Rate).Bytes(elapsed)) - len(frames[0].Data)
		if padding > 0 && !s.confined && s.gauge.probing(p.LowRates[len(p.LowRates)-1]) {
			frames[0].Data = slices.Concat(frames[0].Data, make([]byte, padding))
		}
	}
	for _, frame := range frames {
		s.gauge.onSent(len(frame.Data))
	}
	if frames != nil && s.confined {
		period := adapt.Period(s.Limits)
		s.limiter.OnFrame(now, period, period) // an early frame must not cost the viewer its stream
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
func (s *Splicer) enter(p *Picture, inBand bool) []Frame {
	for stream, wanted := range s.Demand() {
		c, stream := p.Streams[stream], Stream(stream)
		switch {
		case s.follows(stream):
			return nil
		case !s.canTake(c):
			continue
		case c.Key && (wanted.Entry || wanted.Frames && stream == Normal):
			s.on, s.lost, s.drifting = stream, false, false
			return []Frame{{c.Frame, c.Mark}}
		case c.Join != nil && wanted.Entry:
			// A decoder that holds another stream must not be left to choose.
			chooses := inBand && stream == Normal && s.on == Normal
			s.on, s.lost, s.drifting, s.joinedAt = stream, false, true, c.At
			if chooses {
				return []Frame{{c.Join, c.Mark | Twinned | Take}, {Data: c.Frame}}
			}
			return []Frame{{c.Join, c.Mark}}
		}
	}
	return nil
}

func (s *Splicer) follow(c Coded, inBand bool) []Frame {
	refresh := c.Mark&Take != 0
	switch {
	case c.Key:
		s.drifting = false
		return []Frame{{c.Frame, c.Mark}}
	case inBand && c.Join != nil && (c.Periodic || refresh):
		return []Frame{{c.Join, c.Mark | Twinned}, {Data: c.Frame}}
	case refresh && s.drifting && c.Drifted.holds(s.joinedAt):
		s.joinedAt = c.At
		return []Frame{{c.Join, c.Mark}}
	}
	return []Frame{{Data: c.Frame}}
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
