package source

import (
	"io"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

// liveWriter gives each unit's position. It began some time ago, so it starts with a burst.
type liveWriter struct {
	plain
	began            time.Time
	interval, length time.Duration
	position         time.Duration
}

func (w *liveWriter) rate() rate { return rate{int64(time.Second / w.interval), 1} }

func (w *liveWriter) next() (time.Duration, error) {
	position := w.position
	if position >= w.length {
		return 0, io.EOF
	}
	w.position += w.interval
	time.Sleep(time.Until(w.began.Add(position)))
	return position, nil
}

// playback notes the longest pause after the first second, and the origin by which the last unit was played.
type playback struct {
	first, last, origin time.Time
	longestPause        time.Duration
}

func (p *playback) put(position time.Duration, captured time.Time) {
	if p.first.IsZero() {
		p.first = captured
	} else if captured.Sub(p.first) > time.Second {
		p.longestPause = max(p.longestPause, captured.Sub(p.last))
	}
	p.last, p.origin = captured, captured.Add(-position)
}

func (*playback) end(error) {}

func TestTiedMediaCatchUpTogetherWithoutAPause(t *testing.T) {
	const ms = time.Millisecond
	type medium struct{ interval, opens, takes time.Duration }
	for _, media := range [][2]medium{
		{{50 * ms, 400 * ms, 150 * ms}, {20 * ms, 0, 0}},
		{{50 * ms, 400 * ms, 2500 * ms}, {20 * ms, 0, 0}},
		{{50 * ms, 0, 0}, {20 * ms, 400 * ms, 2500 * ms}},
	} {
		synctest.Test(t, func(t *testing.T) {
			began, slowest := time.Now().Add(-4*time.Second), max(media[0].takes, media[1].takes)
			var together tie
			var played [2]playback
			var playing sync.WaitGroup
			for place, m := range media {
				playing.Go(func() {
					time.Sleep(m.opens)
					listeners := newAudience[time.Duration]()
					listeners.join(&played[place])
					player := newStreamPlayer(listeners, func(unit time.Duration) (time.Duration, int) { return unit, 0 })
					player.tie, player.place = &together, place
					writer := &liveWriter{began: began.Add(m.takes), interval: m.interval, length: 12 * time.Second}
					want.Equal(t, "the end", player.play(t.Context(), writer), io.EOF)
				})
			}
			playing.Wait()
			for place, p := range played {
				want.Between(t, "the delay", p.origin.Sub(began), slowest, slowest+backlogSlack)
				want.AtMost(t, "the longest pause", p.longestPause, 2*media[place].interval)
			}
		})
	}
}
