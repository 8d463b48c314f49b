package sender

import (
	"context"
	"image"
	"time"

	"github.com/pion/rtcp"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/video/adapt"
	"github.com/vtpeer/vtpeer/internal/video/fidelity"
	"github.com/vtpeer/vtpeer/internal/video/picture"
)

// coder is one way to turn a track's pictures into packets.
type coder interface {
	// suits reports whether it is still the right one, on new terms.
	suits(*terms) bool
	// send takes a picture that will be on show for interval. It may skip it.
	send(in input, interval time.Duration) (result adapt.Encoded, coded bool, err error)
	// decoded returns the last picture that was coded, as the peer will see it.
	decoded() *image.YCbCr
	close()
}

// pipeline takes one source's pictures to a coder, at the size and pace that the rate and the peer allow.
type pipeline struct {
	track    *videoTrack
	newCoder func(*terms) coder
	coder    coder
	adapter  adapt.Adapter
	scaler   picture.Scaler

	// relayed is set if the source's pictures are not worth comparing with.
	relayed bool
	meter   fidelity.Meter
	frames  int

	sufficiency fidelity.Sufficiency
}

func newPipeline(t *videoTrack, source VideoSource, newCoder func(*terms) coder) *pipeline {
	_, relayed := source.(RelaySource)
	return &pipeline{track: t, newCoder: newCoder, coder: newCoder(t.terms()), relayed: relayed}
}

func (p *pipeline) close() { p.coder.close() }

func (t *videoTrack) plainCoder(terms *terms) coder { return newPlainCoder(t, terms) }

func (t *videoTrack) sendVideo(ctx context.Context, source VideoSource, options VideoOptions) error {
	newCoder, splits := t.plainCoder, options.Lattice.suit(t.terms())
	if splits {
		newCoder = options.Lattice.coders(t, newCoder)
	}
	p := newPipeline(t, source, newCoder)
	defer p.close()

	next := t.measured(source)
	// A quiet source must be repeated where a picture may wait for its rate, or for later ones to push its lattices out.
	if options.LookAhead > 0 || splits || t.share.isShared() {
		var stop func()
		next, stop = delayed(ctx, next, options.LookAhead)
		defer stop()
	}
	for {
		in, err := next(ctx)
		if err != nil {
			return err
		}
		if err := p.send(in); err != nil {
			return err
		}
	}
}

func (p *pipeline) send(whole input) error {
	t := p.track
	if terms := t.terms(); terms.isBound() && !p.coder.suits(terms) {
		p.coder.close()
		p.coder = p.newCoder(terms)
	}
	p.adapter.Limits = t.limits()
	size, interval, taken := p.adapter.Take(whole.captured.Sub(t.epoch), whole.picture.Rect.Size())
	if !taken {
		return nil
	}
	in := whole.scaled(&p.scaler, size)
	in.thorough = p.adapter.Thorough()
	result, coded, err := p.coder.send(in, interval)
	if err != nil || !coded {
		return err
	}
	if t.share.isSimple() {
		result.Quality = codec.Finest // a still stays sharp, however coarsely its repeats are coded
	}
	result.Rate = max(result.Rate, t.share.rate().Times(t.out.mediaShare())) // one frame's may be cut to repay a debt
	began := time.Now()
	result.Source, result.Distortion = whole.picture, fidelity.Distortion(in.picture, p.coder.decoded())
	result.Took += time.Since(began) // some encoders must decode their frame to show it
	result.KeyIsDue = t.feedback.keyIsWanted()
	p.adapter.OnEncoded(result)
	t.stats.update(func(s *TrackStats) { s.QualityLimitationReason = string(p.adapter.Limit()) })
	p.advise(fidelity.PSNR(result.Distortion), interval)
	p.compare(whole.picture)
	return nil
}

// advise tells the controller what rate would be enough, from the PSNR of a frame at the size that it was coded in.
func (p *pipeline) advise(psnr float64, interval time.Duration) {
	t := p.track
	if t.control.quality == nil || t.terms().rid != "" { // what is enough for one layer may not be for a paused one
		return
	}
	p.sufficiency.Add(t.granted, psnr, interval)
	if p.adapter.Limit() == adapt.Bandwidth {
		p.sufficiency = fidelity.Sufficiency{} // more bits would buy a larger picture
	}
	t.control.quality.SetSufficientBitrate(t.ssrc, p.sufficiency.Rate().Int())
}

// compare measures some of the frames against their source, and tells the peer now and then.
func (p *pipeline) compare(source *image.YCbCr) {
	const announceEvery = 3 * fidelity.Every
	p.frames++
	if p.relayed || p.frames%fidelity.Every != 0 {
		return
	}
	p.meter.Add(source, p.coder.decoded())
	t, psnr := p.track, p.meter.PSNR()
	t.stats.update(func(s *TrackStats) { s.PSNR = psnr })
	if p.frames%announceEvery == 0 {
		_ = t.connection.WriteRTCP([]rtcp.Packet{fidelity.Announce(t.ssrc, psnr)}) // the next one makes up for it
	}
}
