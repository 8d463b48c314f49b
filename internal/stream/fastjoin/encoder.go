package fastjoin

import (
	"bytes"
	"cmp"
	"image"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/codec/vp8"
	"github.com/vtpeer/vtpeer/internal/video/picture"
)

// Config describes a channel.
type Config struct {
	// Rate is the normal stream's.
	Rate        bitrate.Rate
	KeyInterval time.Duration
	// JoinPeriod is the time between join pictures. Zero makes them on demand.
	JoinPeriod time.Duration
	// LowPass blurs join pictures, which makes them smaller.
	LowPass bool
	// LowFirst shows a newcomer the low stream until the next normal key frame.
	LowFirst bool
	// InBand sends join pictures beside their twins, to a viewer that can choose between them.
	InBand bool
	// Small starts a viewer that can scale up on a join picture that is smaller. Those of full size
	// are then made on demand.
	Small bool
}

// lowLayers is the low stream's cycle. A viewer can take every frame, every second or every fourth.
var lowLayers = [4]struct {
	layer      int
	references vp8.References
}{
	{0, vp8.Chained},
	{2, vp8.References{From: vp8.Last}},
	{1, vp8.References{From: vp8.Last, To: vp8.Golden}},
	{2, vp8.References{From: vp8.Golden}},
}

const (
	// The low stream has at most these pixels and this rate, and lowShare of the normal rate.
	lowPixels, lowRate, lowShare = 400 * 240, 160 * bitrate.Kbps, 0.25
	// Viewers' limits shrink it no further than leastLowPixels, since all the slow ones share it.
	leastLowPixels = 96 * 54
	// leastLowRate is where fewer frames serve better than coarser ones.
	leastLowRate = 60 * bitrate.Kbps
	// rateMemory is how long the normal stream's rate is averaged over, and rateMargin allows for its swings.
	rateMemory, rateMargin = 2 * time.Second, 1.5
	// repayTime is how soon the normal stream makes up for a large frame.
	repayTime = 400 * time.Millisecond
	// keyBoost spends more on a rare key frame than a call would, so that quality stays even.
	keyBoost = 2.5
	// joinSpan is the most of its stream's rate that a join picture may take.
	joinSpan = 150 * time.Millisecond
)

// Encoder codes one source for any number of viewers. It must be closed.
type Encoder struct {
	Config
	// Thorough lets the normal stream take about twice the time, for a better picture.
	Thorough bool

	streams [2]stream
	small   smallJoins
	// debt is the bytes that the normal stream has taken beyond its rate.
	debt float64
	// unused is the part of that rate that it has lately left.
	unused bitrate.Rate
	// took is how long its last frame did, and interval the usual time between pictures.
	took     time.Duration
	interval time.Duration

	scaler     picture.Scaler
	steady     vp8.Steady
	phase      int
	layerBytes [len(lowLayers)]float64
}

type stream struct {
	encoder vp8.Encoder
	joins   joins
	running bool
	keyAt   time.Duration
}

// Encode codes a picture that will be on show for interval.
// A stream that nobody wants stops, and starts again with a key frame.
func (e *Encoder) Encode(now time.Duration, p *image.YCbCr, interval time.Duration, demand Demand) (Picture, error) {
	const steadiness = 16 // so that a source's jitter moves no viewer between streams
	e.interval = cmp.Or(e.interval, interval)
	e.interval += (interval - e.interval) / steadiness
	out := Picture{Size: p.Rect.Size(), Interval: e.interval}
	var err error
	for i := range e.streams {
		e.streams[i].running = e.streams[i].running && demand[i].Frames
	}
	if demand[Normal].Frames {
		out.Streams[Normal], err = e.encodeNormal(now, p, interval, demand[Normal])
		if err != nil {
			return out, err
		}
	}
	if demand[Low].Frames {
		out.Streams[Low], err = e.encodeLow(now, p, interval, demand[Low])
	}
	out.NormalRate = min(e.Rate, (e.Rate - e.unused).Times(rateMargin))
	for phase, bytes := range e.layerBytes {
		for layer := lowLayers[phase].layer; layer < len(out.LowRates); layer++ {
			out.LowRates[layer] += bitrate.Of(int(bytes), time.Duration(len(lowLayers))*interval)
		}
	}
	return out, err
}

func (e *Encoder) encodeNormal(now time.Duration, p *image.YCbCr, interval time.Duration, need Need) (Coded, error) {
	s := &e.streams[Normal]
	rate := max(e.Rate/3, e.Rate-bitrate.Of(int(e.debt), repayTime))
	key := !s.running || now-s.keyAt >= e.KeyInterval-interval/2
	if key {
		rate = rate.Times(keyBoost)
	}
	began := time.Now()
	encoded, err := s.encoder.Encode(p, codec.VideoRequest{Aim: rate.Bytes(interval), Key: key, Thorough: e.Thorough})
	e.took = time.Since(began)
	if err != nil {
		return Coded{}, err
	}
	frame := encoded.Data
	earned, weight := e.Rate.Bytes(interval), min(1, interval.Seconds()/rateMemory.Seconds())
	e.debt = max(-earned, min(e.debt+float64(len(frame))-earned, e.Rate.Bytes(time.Second)))
	e.unused += (e.Rate - bitrate.Of(len(frame), interval) - e.unused).Times(weight)

	return e.addJoins(now, frame, p, interval, need)
}

// addJoins gives a frame of the normal stream the join pictures that are due.
func (e *Encoder) addJoins(now time.Duration, frame []byte, p *image.YCbCr, interval time.Duration, need Need) (
	Coded, error,
) {
	s := &e.streams[Normal]
	if !e.Small {
		due := e.joinIsDue(now, s.joins.at, interval, need.Entry)
		coded, err := s.finish(now, frame, p, joinOrder{due, e.Rate, e.LowPass})
		coded.Periodic = due && e.JoinPeriod > 0
		return coded, err
	}
	coded, err := s.finish(now, frame, p, joinOrder{need.Entry && now-s.joins.at >= joinGap, e.Rate, e.LowPass})
	if err == nil && need.Small && !coded.Key && e.joinIsDue(now, max(e.small.at, s.keyAt), interval, need.SmallEntry) {
		coded.Small, err = e.small.make(now, s.encoder.Decoded(), s.encoder.Quantizer())
		coded.Periodic = e.JoinPeriod > 0
	}
	return coded, err
}

// joinIsDue takes the time of the last join picture of a kind, and whether a viewer waits for one.
func (e *Encoder) joinIsDue(now, last, interval time.Duration, asked bool) bool {
	if e.JoinPeriod == 0 {
		return asked && now-last >= joinGap
	}
	// A periodic one is needless where a key frame is about to come.
	untilKey := e.streams[Normal].keyAt + e.KeyInterval - now
	return now-last >= e.JoinPeriod-interval/2 && untilKey > e.JoinPeriod/2
}

func (e *Encoder) encodeLow(now time.Duration, p *image.YCbCr, interval time.Duration, need Need) (Coded, error) {
	s, rate := &e.streams[Low], min(lowRate, e.Rate.Times(lowShare), max(leastLowRate, need.Rate))
	p = e.scaler.Scale(p, lowSize(p.Rect.Size(), need.Limits))
	key, asked := !s.running || now-s.keyAt >= e.KeyInterval, need.Entry && now-s.joins.at >= joinGap
	e.phase = (e.phase + 1) % len(lowLayers)
	if key || asked {
		e.phase = 0
	}
	references := lowLayers[e.phase].references
	if key {
		references = vp8.References{}
	}
	frame, err := s.encoder.EncodeAt(p, e.steady.Choose(p, rate.Bytes(interval), key), references)
	if err != nil {
		return Coded{}, err
	}
	e.steady.Learn(len(frame), 3*len(lowLayers))
	if _, isKey := vp8.KeyFrameSize(frame); isKey {
		e.phase = 0
	} else {
		e.layerBytes[e.phase] += (float64(len(frame)) - e.layerBytes[e.phase]) / 8
	}
	if e.phase > 0 {
		return Coded{Frame: bytes.Clone(frame), Size: p.Rect.Size(), Layer: lowLayers[e.phase].layer}, nil
	}
	coded, err := s.finish(now, frame, p, joinOrder{wanted: asked, rate: rate})
	coded.Mark |= Coarse
	return coded, err
}

// lowSize halves the normal size until it is small enough.
func lowSize(normal image.Point, limits codec.VideoLimits) image.Point {
	size := normal.Div(2)
	for size.X*size.Y > lowPixels || !limits.Allow(size) && size.X*size.Y/4 >= leastLowPixels {
		size = size.Div(2)
	}
	return image.Pt(max(1, size.X), max(1, size.Y))
}

type joinOrder struct {
	wanted  bool
	rate    bitrate.Rate
	lowPass bool
}

// finish adds a join picture to a frame, if one is wanted or those who joined have drifted too far.
func (s *stream) finish(now time.Duration, frame []byte, source *image.YCbCr, order joinOrder) (Coded, error) {
	c := Coded{Frame: bytes.Clone(frame), Size: source.Rect.Size(), At: now}
	_, c.Key = vp8.KeyFrameSize(frame)
	if c.Key {
		s.running, s.keyAt, s.joins.at = true, now, now
		s.joins.forget(0)
		return c, nil
	}
	var refresh bool
	var err error
	c.Drifted, refresh, err = s.joins.follow(now, frame, source, s.encoder.Decoded())
	if err != nil || !refresh && !order.wanted {
		return c, err
	}
	c.Mark = Join
	if refresh {
		c.Mark, s.joins.refreshedAt, order.rate = Join|Take, now, 2*order.rate // nobody is waiting for it
	} else if order.lowPass {
		c.Mark |= Coarse
	}
	c.Join, err = s.joins.make(now, source, s.encoder.Decoded(), int(order.rate.Bytes(joinSpan)), c.Mark)
	return c, err
}

// Quantizer returns that of the normal stream's last frame.
func (e *Encoder) Quantizer() int { return e.streams[Normal].encoder.Quantizer() }

// Decoded returns that frame as a decoder will see it. It is valid until the next call.
func (e *Encoder) Decoded() *image.YCbCr { return e.streams[Normal].encoder.Decoded() }

// Took returns how long that frame took to code, without the work that viewers caused.
func (e *Encoder) Took() time.Duration { return e.took }

// Close frees the codecs.
func (e *Encoder) Close() {
	e.small.encoder.Close()
	for i := range e.streams {
		e.streams[i].encoder.Close()
		e.streams[i].joins.close()
	}
}
