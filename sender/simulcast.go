package sender

import (
	"context"
	"errors"
	"image"
	"slices"
	"sync"
	"time"

	"github.com/vtpeer/vtpeer/internal/budget/simulcast"
	"github.com/vtpeer/vtpeer/internal/video/picture"
)

// rids name the layers, as is usual, for the full picture, and half and a quarter of its sides.
// The full one is first, since a peer that takes no simulcast plays the first.
var rids = []string{"f", "h", "q"}

// fillerSize is the picture whose layers' rates those of filler have.
var fillerSize = image.Pt(1280, 720)

// layers are the tracks of one simulcast video, in the order of rids.
type layers struct {
	tracks   []*videoTrack
	splitter simulcast.Splitter
	// taken are those that the peer took when the rate was last split, from small to large.
	taken []int
}

// addSimulcast adds a track for each layer, all in one media section. The first runs send for them all.
func (s *Sender) addSimulcast(codecs choice, options VideoOptions, send func(context.Context, *layers) error) error {
	l := new(layers)
	return s.add(codecs, func(t *track) {
		l.tracks = append(l.tracks, s.newVideoTrack(t, options))
		t.send = func(ctx context.Context) error {
			if t != l.tracks[0].track {
				return nil
			}
			return send(ctx, l)
		}
	}, rids[:options.Simulcast]...)
}

// layerSize halves the sides for each layer. They stay even, so that chroma scales alike.
func layerSize(source image.Point, layer int) image.Point {
	if layer == 0 {
		return source
	}
	return image.Pt(max(2, source.X>>layer&^1), max(2, source.Y>>layer&^1))
}

// split shares the rate anew, and returns the layers that are to be sent.
func (l *layers) split(source image.Point) (sent []int) {
	var taken []int
	var sizes []image.Point
	var shares []*claimant
	for i, t := range slices.Backward(l.tracks) {
		shares = append(shares, t.share)
		if t.terms().rid != "" || i == 0 && len(t.terms().rids) == 0 {
			taken, sizes = append(taken, i), append(sizes, layerSize(source, i))
		}
	}
	if !slices.Equal(taken, l.taken) {
		l.taken, l.splitter = taken, simulcast.Splitter{}
	}
	parts := make([]float64, len(l.tracks))
	if first := l.tracks[0]; len(taken) > 0 {
		for i, part := range l.splitter.Split(first.now(), first.share.all.rateOf(shares), sizes) {
			parts[taken[i]] = part
		}
	}
	for i, t := range l.tracks {
		t.share.setPart(parts[i])
		if parts[i] > 0 {
			sent = append(sent, i)
		} else if slices.Contains(taken, i) {
			t.stats.onPause()
		}
	}
	return sent
}

func (l *layers) sendVideo(ctx context.Context, source VideoSource) error {
	pipelines, scalers := make([]*pipeline, len(l.tracks)), make([]picture.Scaler, len(l.tracks))
	for i, t := range l.tracks {
		pipelines[i] = newPipeline(t, source, t.plainCoder)
		defer pipelines[i].close()
	}
	failures := make([]error, len(l.tracks))
	for {
		in, err := readInput(ctx, source)
		if err != nil {
			return err
		}
		size := in.picture.Rect.Size()
		var coding sync.WaitGroup
		for _, i := range l.split(size) {
			coding.Go(func() { failures[i] = pipelines[i].send(in.scaled(&scalers[i], layerSize(size, i))) })
		}
		coding.Wait()
		if err := errors.Join(failures...); err != nil {
			return err
		}
	}
}

func (l *layers) sendFiller(ctx context.Context) error {
	var fillers []*filler
	for _, t := range l.tracks {
		fillers = append(fillers, newFiller(t))
	}
	return l.tracks[0].tick(ctx, func(captured time.Time, interval time.Duration) (err error) {
		for _, i := range l.split(fillerSize) {
			err = errors.Join(err, fillers[i].send(captured, interval))
		}
		return err
	})
}
