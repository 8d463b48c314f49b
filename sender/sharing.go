package sender

import (
	"sync"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/budget"
	"github.com/vtpeer/vtpeer/internal/budget/share"
	"github.com/vtpeer/vtpeer/internal/budget/statmux"
	"github.com/vtpeer/vtpeer/internal/codec"
)

// sharing passes the claims of a Sender's video tracks to the controller, and their shares back.
type sharing struct {
	control *control
	epoch   time.Time

	mu    sync.Mutex
	mux   statmux.Mux
	ssrcs map[*statmux.Track]uint32
	// asked is set once a track has options for sharing.
	asked bool
}

func newSharing(control *control) *sharing {
	return &sharing{control: control, epoch: time.Now(), ssrcs: map[*statmux.Track]uint32{}}
}

func (s *sharing) add(ssrc uint32, options VideoOptions) *claimant {
	s.mu.Lock()
	defer s.mu.Unlock()
	track := s.mux.Add(options.Priority, options.LookAhead)
	s.ssrcs[track] = ssrc
	s.asked = s.asked || options.Priority > 0 || options.LookAhead > 0 || options.Simulcast > 1
	return &claimant{s, track}
}

// steers reports whether the controller can be made to follow the shares.
func (s *sharing) steers() bool { return s.control.claims != nil || s.control.weights != nil }

// byNeed reports whether there are several videos, and their claims count.
func (s *sharing) byNeed() bool { return len(s.ssrcs) > 1 && (s.steers() || s.asked) }

// update shares the target anew, and returns the time.
func (s *sharing) update() time.Duration {
	now, total := time.Since(s.epoch), bitrate.Rate(max(0, s.control.TargetBitrate()))
	tracks, claims := s.mux.Claims(now, total)
	if s.byNeed() && s.control.claims != nil {
		s.claim(tracks, claims)
		return now
	}
	for i, rate := range share.Allocate(total, claims) {
		tracks[i].Grant(rate)
		if s.byNeed() && s.control.weights != nil {
			s.control.weights.SetWeight(s.ssrcs[tracks[i]], float64(rate))
		}
	}
	return now
}

// claim has the controller divide the rate. A share holds only once all the claims are in, so it takes two rounds.
func (s *sharing) claim(tracks []*statmux.Track, claims []share.Claim) {
	ask := func(i int) bitrate.Rate {
		c := claims[i]
		return bitrate.Rate(s.control.claims.ClaimBitrate(s.ssrcs[tracks[i]], c.Floor.Int(), c.Wish.Int(), c.Weight))
	}
	for i := 1; i < len(tracks); i++ {
		ask(i)
	}
	for i, track := range tracks {
		track.Grant(max(0, ask(i)))
	}
}

// rateOf returns the shares of a video's layers together. Until they have any, it is the whole target.
func (s *sharing) rateOf(layers []*claimant) (rate bitrate.Rate) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, layer := range layers {
		rate += layer.track.Rate()
	}
	if rate == 0 || len(layers) == len(s.ssrcs) {
		return bitrate.Rate(max(0, s.control.TargetBitrate()))
	}
	return rate
}

// claimant is one video's part in the sharing, and is safe for concurrent use.
// It is also the video's coded-picture buffer, which asks nothing while nothing is shared.
type claimant struct {
	all   *sharing
	track *statmux.Track
}

func (c *claimant) isShared() bool {
	c.all.mu.Lock()
	defer c.all.mu.Unlock()
	return c.all.byNeed()
}

// setPart makes the claim that of a layer with a part of its video's rate.
func (c *claimant) setPart(part float64) {
	c.all.mu.Lock()
	defer c.all.mu.Unlock()
	c.track.SetPart(part)
}

// fix makes the claim that of a video which needs a rate, and has no use for more.
func (c *claimant) fix(rate bitrate.Rate) {
	c.all.mu.Lock()
	defer c.all.mu.Unlock()
	c.track.Fix(rate)
}

// look takes the bits that a picture needs, and reports whether it is a hard one.
func (c *claimant) look(bits float64) (hard bool) {
	c.all.mu.Lock()
	defer c.all.mu.Unlock()
	hard = c.track.Look(c.all.update(), bits)
	c.all.update()
	return hard
}

// harden says that the next frame is a key frame.
func (c *claimant) harden() {
	c.all.mu.Lock()
	defer c.all.mu.Unlock()
	if c.all.byNeed() {
		c.track.Harden(c.all.update())
		c.all.update()
	}
}

// rates returns the rate for the next frame, or zero to skip it, and the video's share of the target.
func (c *claimant) rates(isBound bool) (frame, steady bitrate.Rate) {
	s := c.all
	s.mu.Lock()
	defer s.mu.Unlock()
	if isBound {
		c.track.Want(time.Since(s.epoch))
	}
	s.update()
	frame = bitrate.Rate(max(0, s.control.FrameBitrate(s.ssrcs[c.track])))
	if frame > 0 && c.track.Rate() == 0 && s.control.claims != nil {
		s.update() // the stream was idle, and has a share only now that it has asked for a frame
	}
	steady = c.track.Rate()
	switch {
	case s.steers() || len(s.ssrcs) == 1 || frame == 0:
		return frame, steady
	case s.asked && steady > 0:
		return steady, steady // such a controller can only say when to skip
	default:
		return frame, frame
	}
}

// rate returns the video's share of the target, as it was last granted.
func (c *claimant) rate() bitrate.Rate {
	c.all.mu.Lock()
	defer c.all.mu.Unlock()
	return c.track.Rate()
}

// others returns the shares of the other videos, where this one has a buffer that bounds what it takes of them.
func (c *claimant) others() (rate bitrate.Rate) {
	c.all.mu.Lock()
	defer c.all.mu.Unlock()
	for track := range c.all.ssrcs {
		if track != c.track && c.hasBuffer() {
			rate += track.Rate()
		}
	}
	return rate
}

// isSimple reports whether the video's low rate is no want.
func (c *claimant) isSimple() bool {
	c.all.mu.Lock()
	defer c.all.mu.Unlock()
	return c.track.State() == statmux.Simple
}

func (c *claimant) hasBuffer() bool { return c.all.byNeed() && c.track.Rate() > 0 }

func (c *claimant) Room(p budget.Picture) budget.Room {
	c.all.mu.Lock()
	defer c.all.mu.Unlock()
	if !c.hasBuffer() {
		return budget.Unbounded
	}
	return c.track.Room(p)
}

func (c *claimant) Drained() bool {
	c.all.mu.Lock()
	defer c.all.mu.Unlock()
	return !c.hasBuffer() || c.track.Drained()
}

func (c *claimant) Take(bytes int, quality codec.Quality) {
	c.all.mu.Lock()
	defer c.all.mu.Unlock()
	if c.hasBuffer() {
		c.track.Take(bytes, quality)
	}
}
