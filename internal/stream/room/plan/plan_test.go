package plan_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/stream/room/plan"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

const (
	ms   = time.Millisecond
	kbps = bitrate.Kbps
)

func single(rate bitrate.Rate) []plan.Encoding {
	return []plan.Encoding{{Rates: [3]bitrate.Rate{rate, rate, rate}}}
}

// layered gives each rate three temporal layers.
func layered(rates ...bitrate.Rate) (encodings []plan.Encoding) {
	for id, rate := range rates {
		encodings = append(encodings, plan.Encoding{ID: id, Rates: [3]bitrate.Rate{0.4 * rate, 0.6 * rate, rate}})
	}
	return encodings
}

func full(rate bitrate.Rate, backlog time.Duration) plan.Link {
	return plan.Link{Sustained: rate, Target: rate, Backlog: backlog, Full: true}
}

// viewer has one video, whose key frames come at once.
type viewer struct {
	*plan.Video
	now time.Duration
}

func newViewer(encodings []plan.Encoding) *viewer {
	v := &viewer{plan.NewVideo(time.Second), time.Second}
	v.Encodings = encodings
	return v
}

// after runs for a time, and says what the viewer then gets.
func (v *viewer) after(length time.Duration, link plan.Link) string {
	for end := v.now + length; v.now < end; v.now += 25 * ms {
		plan.Choose(v.now, link, []*plan.Video{v.Video})
		v.Flowing = v.Encoding
	}
	if v.Stills {
		v.Flowing = plan.None
		return "stills"
	}
	return fmt.Sprintf("encoding %d, layer %d", v.Encoding, v.Layer)
}

func TestEncodingsFollowTheLinkAndLayersTheBacklog(t *testing.T) {
	v := newViewer(layered(150*kbps, 500*kbps, 1500*kbps))
	want.Equal(t, "on a fast link", v.after(time.Second, full(2000*kbps, 0)), "encoding 2, layer 2")
	want.Equal(t, "a little over it", v.after(5*time.Second, full(1400*kbps, 0)), "encoding 2, layer 2")
	draining := plan.Link{Sustained: 2000 * kbps, Target: 700 * kbps, Backlog: 200 * ms, Full: true}
	want.Equal(t, "while a backlog drains", v.after(25*ms, draining), "encoding 2, layer 0")
	want.Equal(t, "after that", v.after(time.Second, full(2000*kbps, 0)), "encoding 2, layer 2")
	want.Equal(t, "at once on a drop", v.after(25*ms, full(600*kbps, 100*ms)), "encoding 1, layer 0")
	want.Equal(t, "once that has drained", v.after(time.Second, full(600*kbps, 0)), "encoding 1, layer 2")
	want.Equal(t, "just after a rise", v.after(200*ms, full(2000*kbps, 0)), "encoding 1, layer 2")
	want.Equal(t, "on a thin link", v.after(time.Second, full(70*kbps, 0)), "encoding 0, layer 0")
	want.True(t, "it is limited", v.Limited())
}

func TestOnlyEvidenceStopsAVideo(t *testing.T) {
	climbing := plan.Link{Sustained: 300 * kbps, Target: 300 * kbps}
	for name, c := range map[string]struct {
		link     plan.Link
		followed bool
		length   time.Duration
		stops    bool
	}{
		"an estimate that has yet to climb":    {climbing, false, time.Minute, false},
		"the backlog of a key frame":           {full(1100*kbps, 400*ms), false, time.Second, false},
		"a backlog on a slower link":           {full(300*kbps, 100*ms), false, 25 * ms, true},
		"the same, while the publisher obeys":  {full(300*kbps, 100*ms), true, time.Second, false},
		"the same, once the publisher has not": {full(300*kbps, 100*ms), true, 3 * time.Second, true},
		"a policer":                            {full(300*kbps, 0), false, 3 * time.Second, true},
	} {
		v := newViewer(single(1000 * kbps))
		v.after(time.Second, full(2000*kbps, 0))
		plan.Track{Encodings: v.Encodings, Obeys: c.followed}.Limit([]*plan.Video{v.Video})
		want.Equal(t, name, v.after(c.length, c.link) == "stills", c.stops)
	}
}

func TestVideoThatDoesNotLastIsTriedLessOften(t *testing.T) {
	v := newViewer(single(1000 * kbps))
	var waits []time.Duration
	for range 4 {
		want.Equal(t, "behind a backlog", v.after(25*ms, full(300*kbps, 300*ms)), "stills")
		stopped := v.now
		for v.Stills {
			v.after(25*ms, full(2000*kbps, 0))
		}
		waits = append(waits, (v.now - stopped).Round(time.Second/2))
	}
	want.Equal(t, "the waits", fmt.Sprint(waits), "[500ms 4s 8s 16s]")
}

func TestALinkThatNothingMeasuresIsTriedAgain(t *testing.T) {
	v, blind := newViewer(single(1000*kbps)), plan.Link{Sustained: 300 * kbps, Target: 300 * kbps, Blind: true}
	v.after(25*ms, full(300*kbps, 300*ms))
	want.Equal(t, "at first", v.after(5*time.Second, blind), "stills")
	want.Equal(t, "later", v.after(6*time.Second, blind), "encoding 0, layer 2")
}

func TestWhatAPublisherIsAskedFor(t *testing.T) {
	for name, c := range map[string]struct {
		encodings []plan.Encoding
		links     []bitrate.Rate
		limit     bitrate.Rate
	}{
		"one viewer, with its undershoot":    {single(1000 * kbps), []bitrate.Rate{2000}, 1000},
		"the slower of two like links":       {single(1000 * kbps), []bitrate.Rate{2000, 1200}, 1200},
		"not a far slower one":               {single(1000 * kbps), []bitrate.Rate{2000, 2000, 200, 1900, 2000}, 1900},
		"nor a far faster one":               {single(1000 * kbps), []bitrate.Rate{50_000, 2000, 2000}, 2000},
		"more, where a viewer can shed":      {layered(1000 * kbps), []bitrate.Rate{2000, 1200}, 2000},
		"as much as leaves it the base":      {layered(1000 * kbps), []bitrate.Rate{2000, 700}, 1400},
		"the best link, and smaller streams": {layered(150*kbps, 500*kbps, 1000*kbps), []bitrate.Rate{2000, 200}, 2250},
	} {
		var videos []*plan.Video
		for _, rate := range c.links {
			v := newViewer(c.encodings)
			v.after(25*ms, plan.Link{Sustained: rate * kbps, Target: rate * kbps / 2, Full: true})
			videos = append(videos, v.Video)
		}
		track := plan.Track{Encodings: c.encodings, Simulcast: len(c.encodings) > 1, Obeys: true, Uplink: bitrate.Unlimited}
		want.Equal(t, name, track.Limit(videos).Int(), (c.limit * kbps).Int())
	}
}

func TestABrowserIsAskedToUndershootLessDeeply(t *testing.T) {
	v := newViewer(single(1000 * kbps))
	v.Share = plan.Link{Sustained: 500 * kbps, Target: 50 * kbps, Backlog: 500 * ms, Full: true}
	for undershoots, limit := range map[bool]bitrate.Rate{true: 50 * kbps, false: 250 * kbps} {
		track := plan.Track{Encodings: v.Encodings, Obeys: true, Undershoots: undershoots}
		want.Equal(t, "the limit", track.Limit([]*plan.Video{v.Video}), limit)
	}
}

func TestALinkIsSharedFairly(t *testing.T) {
	for sending, shares := range map[[2]bitrate.Rate][2]bitrate.Rate{
		{1500, 1500}: {1000, 1000},
		{1800, 400}:  {1600, 1000},
		{1000, 200}:  {1400, 1000},
	} {
		videos := []*plan.Video{newViewer(single(sending[0] * kbps)).Video, newViewer(single(sending[1] * kbps)).Video}
		plan.Choose(time.Second, full(2000*kbps, 0), videos)
		got := [2]bitrate.Rate{videos[0].Share.Sustained / kbps, videos[1].Share.Sustained / kbps}
		want.Equal(t, fmt.Sprint("the shares of ", sending), got, shares)
	}
}
