package sender

import (
	"cmp"
	"context"
	"errors"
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
	InBand bool
}

// Channel encodes one video for any number of viewers. A newcomer starts on a
// cheap key frame that only it is sent, so the others get no extra one.
// It is safe for concurrent use.
type Channel struct {
	source  VideoSource
	config  fastjoin.Config
	viewers subscribers[*channelPicture]

	mu sync.Mutex
	// demands has each viewer's.
	demands map[*Viewer]fastjoin.Demand
	stats   ChannelStats
}

type channelPicture struct {
	fastjoin.Picture
	captured time.Time
}

// ChannelStats counts what a Channel has encoded, once for all its viewers.
type ChannelStats struct {
	Viewers int
	// These are of the normal stream. Refreshes are the join pictures that were made for drift.
	FramesEncoded, KeyFramesEncoded, JoinPictures, Refreshes int
	NormalBytes, JoinBytes                                   int
	// LowBytes is the low-quality stream, with its own join pictures.
	LowBytes int
}

// NewChannel returns a Channel, which sends nothing until it is Run.
func NewChannel(source VideoSource, options ChannelOptions) (*Channel, error) {
	if options.Bitrate < 0 || options.KeyInterval < 0 || options.JoinPeriod < 0 {
		return nil, errors.New("sender: a channel's bitrate, key interval and join period cannot be negative")
	}
	return &Channel{source: source, demands: map[*Viewer]fastjoin.Demand{}, config: fastjoin.Config{
		Rate:        cmp.Or(bitrate.Rate(options.Bitrate), bitrate.Mbps),
		KeyInterval: cmp.Or(options.KeyInterval, 10*time.Second),
		JoinPeriod:  options.JoinPeriod, LowPass: options.LowPass, LowFirst: options.LowFirst, InBand: options.InBand,
	}}, nil
}

// Run reads the source until it or ctx ends, and encodes while anyone is watching.
func (c *Channel) Run(ctx context.Context) error {
	encoder := fastjoin.Encoder{Config: c.config}
	defer encoder.Close()
	var adapter adapt.Adapter
	var scaler picture.Scaler
	// A source that has gone quiet is repeated, or a newcomer would see nothing.
	next, stop := delayed(ctx, func(ctx context.Context) (input, error) { return readInput(ctx, c.source) }, 0)
	defer stop()
	for epoch := time.Now(); ; {
		in, err := next(ctx)
		if err != nil {
			return unlessEnded(ctx, "channel", err)
		}
		size, interval, taken := adapter.Take(in.captured.Sub(epoch), in.picture.Rect.Size())
		if !taken {
			continue
		}
		demand, source := c.demand(), in.picture
		if demand != (fastjoin.Demand{}) {
			in = in.scaled(&scaler, size)
		}
		coded, err := encoder.Encode(in.captured.Sub(epoch), in.picture, interval, demand)
		if err != nil {
			return unlessEnded(ctx, "channel", err)
		}
		if normal := coded.Streams[fastjoin.Normal]; normal.Frame != nil {
			adapter.OnEncoded(adapt.Encoded{
				Rate: c.config.Rate, Bytes: len(normal.Frame), Quality: vp8.Quality(encoder.Quantizer()),
				Took: encoder.Took(), Source: source, Distortion: fidelity.Distortion(in.picture, encoder.Decoded()),
			})
		}
		c.count(&coded)
		c.viewers.publish(&channelPicture{coded, in.captured})
	}
}

func (c *Channel) demand() (all fastjoin.Demand) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, demand := range c.demands {
		all.Add(demand)
	}
	return all
}

func (c *Channel) setDemand(v *Viewer, demand fastjoin.Demand) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.demands[v] = demand
	if demand == (fastjoin.Demand{}) {
		delete(c.demands, v)
	}
}

func (c *Channel) count(p *fastjoin.Picture) {
	c.mu.Lock()
	defer c.mu.Unlock()
	normal, low, s := p.Streams[fastjoin.Normal], p.Streams[fastjoin.Low], &c.stats
	s.NormalBytes += len(normal.Frame)
	s.JoinBytes += len(normal.Join)
	s.LowBytes += len(low.Frame) + len(low.Join)
	if normal.Frame != nil {
		s.FramesEncoded++
	}
	if normal.Key {
		s.KeyFramesEncoded++
	}
	if normal.Join != nil {
		s.JoinPictures++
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
