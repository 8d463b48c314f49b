package sender

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/codec/vp8"
	"github.com/vtpeer/vtpeer/internal/stream/fastjoin"
	"github.com/vtpeer/vtpeer/internal/video/adapt"
	"github.com/vtpeer/vtpeer/internal/video/fidelity"
	"github.com/vtpeer/vtpeer/internal/video/picture"
)

// FastJoinURI is the RTP header extension that in-band join pictures, and the
// softened step up in a receiver, need. Register it for video at both ends.
const FastJoinURI = fastjoin.URI

// FastJoin2URI is the one with which a receiver also takes small join pictures, and finds
// its own way into a channel. Register it beside FastJoinURI.
const FastJoin2URI = fastjoin.LabelURI

// ChannelOptions are the settings of a Channel. Each may be left at zero.
type ChannelOptions struct {
	// Bitrate is that of the normal stream, in bits per second. The default is 1,000,000.
	Bitrate int
	// KeyInterval is the time between its key frames. The default is 10 s.
	KeyInterval time.Duration
	// JoinPeriod, if set, makes join pictures this often, and not on demand.
	JoinPeriod time.Duration
	// LowPass blurs join pictures, which makes them smaller.
	LowPass bool
	// LowFirst shows a newcomer the low-quality stream until the next normal key frame.
	LowFirst bool
	// InBand sends periodic join pictures beside the normal frames to viewers that negotiated
	// FastJoinURI. They then get over a loss by themselves, with no round trip.
	// Those that negotiated FastJoin2URI get both streams from the start, and take the first key frame of either.
	InBand bool
	// Small starts viewers that negotiated FastJoin2URI on a join picture of a third of the width and height, and makes
	// periodic ones that size. They then ask for one of full size, which all others are sent on demand.
	Small bool
	// Lattice, if it has a Shape, is for viewers that negotiated LatticeURI. It is coded once for them all.
	Lattice LatticeOptions
}

// Channel encodes one video for any number of viewers. A newcomer starts on a
// cheap key frame that only it is sent, so the others get no extra one.
// It is safe for concurrent use.
type Channel struct {
	source  VideoSource
	config  fastjoin.Config
	lattice LatticeOptions
	viewers subscribers[*channelPicture]

	mu sync.Mutex
	// demands has each viewer's.
	demands map[*Viewer]demand
	stats   ChannelStats
}

// demand is what viewers need of a channel's next picture.
type demand struct {
	plain    fastjoin.Demand
	lattices bool
}

type channelPicture struct {
	fastjoin.Picture
	lattices sharedLattices
	captured time.Time
}

// ChannelStats counts what a Channel has encoded, once for all its viewers.
type ChannelStats struct {
	Viewers int
	// These are of the normal stream, but frames count as lattices too.
	// Refreshes are the join pictures that were made for drift.
	FramesEncoded, KeyFramesEncoded, JoinPictures, Refreshes int
	NormalBytes, JoinBytes                                   int
	// LowBytes is the low-quality stream, with its own join pictures.
	LowBytes int
	// LatticeBytes is the stream of lattices.
	LatticeBytes int
}

// NewChannel returns a Channel, which sends nothing until it is Run.
func NewChannel(source VideoSource, options ChannelOptions) (*Channel, error) {
	if options.Bitrate < 0 || options.KeyInterval < 0 || options.JoinPeriod < 0 {
		return nil, errors.New("sender: a channel's bitrate, key interval and join period cannot be negative")
	}
	if _, err := options.Lattice.config(); err != nil {
		return nil, fmt.Errorf("sender: %w", err)
	}
	return &Channel{source: source, lattice: options.Lattice, demands: map[*Viewer]demand{}, config: fastjoin.Config{
		Rate:        cmp.Or(bitrate.Rate(options.Bitrate), bitrate.Mbps),
		KeyInterval: cmp.Or(options.KeyInterval, 10*time.Second),
		JoinPeriod:  options.JoinPeriod, LowPass: options.LowPass, LowFirst: options.LowFirst, InBand: options.InBand,
		Small: options.Small,
	}}, nil
}

// Run reads the source until it or ctx ends, and encodes while anyone is watching.
func (c *Channel) Run(ctx context.Context) error {
	coder := channelCoder{lattices: newChannelLattices(c.lattice, c.config.Rate)}
	coder.plain.Config, coder.adapter.Patient = c.config, true
	defer coder.close()
	// A source that has gone quiet is repeated, or a newcomer would see nothing.
	next, stop := delayed(ctx, func(ctx context.Context) (input, error) { return readInput(ctx, c.source) }, 0)
	defer stop()
	for epoch := time.Now(); ; {
		in, err := next(ctx)
		if err != nil {
			return unlessEnded(ctx, "channel", err)
		}
		coded, err := coder.encode(in.captured.Sub(epoch), in, c.demand())
		if err != nil {
			return unlessEnded(ctx, "channel", err)
		}
		if coded != nil {
			c.count(coded)
			c.viewers.publish(coded)
		}
	}
}

// channelCoder makes the streams that are in demand, at the size and pace that the rate and the processor allow.
type channelCoder struct {
	plain    fastjoin.Encoder
	lattices *channelLattices
	adapter  adapt.Adapter
	scaler   picture.Scaler
}

// encode returns nil for a picture that is left out.
func (c *channelCoder) encode(now time.Duration, whole input, wanted demand) (out *channelPicture, err error) {
	size, interval, taken := c.adapter.Take(now, whole.picture.Rect.Size())
	if !taken {
		return nil, nil
	}
	in := whole
	if wanted != (demand{}) {
		in = whole.scaled(&c.scaler, size)
	}
	in.thorough, c.plain.Thorough = c.adapter.Thorough(), c.adapter.Thorough()
	out = &channelPicture{captured: in.captured}
	var result adapt.Encoded
	if wanted.lattices {
		out.lattices, result, err = c.lattices.encode(now, in, interval)
	} else {
		c.lattices.close()
	}
	if err == nil {
		out.Picture, err = c.plain.Encode(now, in.picture, interval, wanted.plain)
	}
	if err != nil {
		return nil, err
	}
	// Where both are coded, the size suits the normal stream, and the time that they take together.
	if normal := out.Streams[fastjoin.Normal]; normal.Frame != nil {
		result = adapt.Encoded{
			Rate: c.plain.Rate, Bytes: len(normal.Frame), Quality: vp8.Quality(c.plain.Quantizer()),
			Took: result.Took + c.plain.Took(), Distortion: fidelity.Distortion(in.picture, c.plain.Decoded()),
		}
	}
	if result.Bytes > 0 {
		result.Source = whole.picture
		c.adapter.OnEncoded(result)
	}
	return out, nil
}

func (c *channelCoder) close() {
	c.plain.Close()
	c.lattices.close()
}

func (c *Channel) demand() (all demand) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, one := range c.demands {
		all.plain.Add(one.plain)
		all.lattices = all.lattices || one.lattices
	}
	return all
}

func (c *Channel) setDemand(v *Viewer, wanted demand) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.demands[v] = wanted
	if wanted == (demand{}) {
		delete(c.demands, v)
	}
}

func (c *Channel) count(p *channelPicture) {
	c.mu.Lock()
	defer c.mu.Unlock()
	normal, low, s := p.Streams[fastjoin.Normal], p.Streams[fastjoin.Low], &c.stats
	s.NormalBytes += len(normal.Frame)
	s.JoinBytes += len(normal.Join) + len(normal.Small)
	s.LowBytes += len(low.Frame) + len(low.Join)
	for _, due := range p.lattices.due {
		s.LatticeBytes += len(due.Data)
	}
	if normal.Frame != nil || p.lattices.due != nil {
		s.FramesEncoded++
	}
	if normal.Key {
		s.KeyFramesEncoded++
	}
	for _, join := range [...][]byte{normal.Join, normal.Small} {
		if join != nil {
			s.JoinPictures++
		}
	}
	if normal.Mark&fastjoin.Take != 0 {
		s.Refreshes++
	}
}

// Stats returns the figures so far.
func (c *Channel) Stats() ChannelStats {
	c.mu.Lock()
	defer c.mu.Unlock()
	stats := c.stats
	stats.Viewers = len(c.demands)
	return stats
}
