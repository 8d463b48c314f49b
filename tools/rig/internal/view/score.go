package view

import (
	"errors"
	"math"
	"slices"

	"github.com/vtpeer/vtpeer/tools/rig/internal/figure"
)

const (
	freezeMS = 200
	// A picture is live while it is at most this much older than the path makes it.
	liveMS = 250
	// glanceMS is how often the picture's age is taken.
	glanceMS = 5

	// SettleMS is the start of a run, which only the wait for the first picture covers.
	SettleMS = 3000
)

// Score is what the viewer saw.
type Score struct {
	AgeP50       float64 `json:"age_p50_ms"`
	AgeP95       float64 `json:"age_p95_ms"`
	LivePercent  float64 `json:"live_percent"`
	Frozen       float64 `json:"frozen_s"`
	FPS          float64 `json:"fps"`
	PSNR         float64 `json:"psnr_db"`
	PSNRP10      float64 `json:"psnr_p10_db"`
	Unreadable   int     `json:"unreadable"`
	FirstPicture float64 `json:"first_picture_ms"`
	// Only a Chromium viewer has figures for sound.
	SoundWait float64 `json:"sound_wait_ms,omitempty"`
	Concealed float64 `json:"concealed_percent,omitempty"`
}

// Run is the record of a watched call. Times are in milliseconds, and BeganMS is Unix time.
type Run struct {
	Clip                       Clip
	Captured, Shown            []Sighting
	BeganMS, LengthMS, DelayMS float64
}

// picture is a sighting on the screen whose capture is known.
type picture struct {
	Sighting
	capturedMS float64
}

// Judge scores a run that is longer than SettleMS.
func (r Run) Judge() (Score, error) {
	if len(r.Shown) == 0 {
		return Score{}, errors.New("no picture was shown")
	}
	fromMS, toMS := r.BeganMS+SettleMS, r.BeganMS+r.LengthMS
	pictures, unreadable := r.newPictures(fromMS, toMS)
	ages, frozenMS := r.watch(pictures, fromMS, toMS)
	settled := slices.DeleteFunc(pictures, func(p picture) bool { return p.atMS < fromMS })
	slices.Sort(ages)
	live, _ := slices.BinarySearch(ages, liveMS)
	s := Score{
		AgeP50:       figure.Tenths(figure.Percentile(ages, 50)),
		AgeP95:       figure.Tenths(figure.Percentile(ages, 95)),
		LivePercent:  figure.Tenths(100 * float64(live) / float64(len(ages))),
		Frozen:       frozenMS / 1000,
		FPS:          figure.Tenths(float64(len(settled)) * 1000 / (toMS - fromMS)),
		Unreadable:   unreadable,
		FirstPicture: math.Round(r.Shown[0].atMS - r.BeganMS - r.DelayMS),
	}
	s.PSNR, s.PSNRP10 = r.quality(settled)
	return s, nil
}

// newPictures returns those shown before toMS that were newer than the one on the screen.
// It counts those from fromMS on that were older, or matched no capture.
func (r Run) newPictures(fromMS, toMS float64) (pictures []picture, unreadable int) {
	// The clip repeats, so a number stands for its latest capture.
	capturedAt, captures, newestMS := map[int]float64{}, r.Captured, r.BeganMS
	for _, s := range r.Shown {
		if s.atMS >= toMS {
			break
		}
		for ; len(captures) > 0 && captures[0].atMS <= s.atMS; captures = captures[1:] {
			capturedAt[captures[0].number] = captures[0].atMS
		}
		switch at := capturedAt[s.number]; {
		case at > newestMS:
			pictures, newestMS = append(pictures, picture{s, at}), at
		case at < newestMS && s.atMS >= fromMS:
			unreadable++
		}
	}
	return pictures, unreadable
}

// watch glances at the screen from one time to another. A blank one is as old as the run.
func (r Run) watch(pictures []picture, fromMS, toMS float64) (ages []float64, frozenMS float64) {
	onScreen, nowMS := picture{capturedMS: r.BeganMS}, fromMS
	for _, next := range append(slices.Clip(pictures), picture{Sighting: Sighting{atMS: toMS}}) {
		for ; nowMS < next.atMS; nowMS += glanceMS {
			ages = append(ages, nowMS-onScreen.capturedMS-r.DelayMS)
		}
		if gap := next.atMS - max(onScreen.atMS, fromMS); gap > freezeMS {
			frozenMS += math.Round(gap)
		}
		onScreen = next
	}
	return ages, frozenMS
}

// quality returns the PSNR of the pictures whose luma was kept.
func (r Run) quality(pictures []picture) (mean, p10 float64) {
	var all []float64
	var sum float64
	for _, p := range pictures {
		if len(p.luma.pixels) > 0 && p.number < len(r.Clip.frames) {
			db := psnr(r.Clip.luma(p.number), p.luma)
			all, sum = append(all, db), sum+db
		}
	}
	return figure.Tenths(sum / float64(max(1, len(all)))), figure.Tenths(figure.Percentile(all, 10))
}
