//go:build linux

package main

import (
	"context"
	"encoding/json"
	"errors"
	"os"
	"path/filepath"

	"github.com/vtpeer/vtpeer/tools/rig/internal/figure"
	"github.com/vtpeer/vtpeer/tools/rig/internal/link"
	"github.com/vtpeer/vtpeer/tools/rig/internal/packets"
	"github.com/vtpeer/vtpeer/tools/rig/internal/view"
)

// score is the rig's output.
type score struct {
	packets.Score
	Viewer *view.Score `json:"viewer,omitempty"`
}

// scoreCall makes one call, and prints its score.
func scoreCall(ctx context.Context, watched bool, arguments []string) error {
	o, err := parseOptions(watched, arguments)
	if err != nil {
		return err
	}
	terms, err := o.terms()
	if err != nil {
		return err
	}
	stage, err := newStage(o)
	if err != nil {
		return err
	}
	defer stage.clear()
	o.link.Capacity = terms.Capacity
	recorder := packets.NewRecorder(link.New(o.link), o.length)
	call, err := o.call(ctx, recorder, stage)
	if err != nil {
		return err
	}
	log := recorder.Packets()
	if err := os.WriteFile(filepath.Join(stage.out, "packets.csv"), packets.CSV(log), 0o644); err != nil {
		return err
	}
	s := score{Score: packets.Measure(log, terms)}
	if watched {
		s.Viewer, err = o.judgeViewer(stage, call)
		if err != nil {
			return err
		}
	}
	return json.NewEncoder(os.Stdout).Encode(s)
}

func (o *options) judgeViewer(stage *stage, call outcome) (*view.Score, error) {
	clip, clipErr := openClip(stage.clip)
	captured, capturedErr := readLog(filepath.Join(stage.out, capturedLog))
	shown, shownErr := readLog(filepath.Join(stage.out, shownLog))
	if err := errors.Join(clipErr, capturedErr, shownErr); err != nil {
		return nil, err
	}
	s, err := view.Run{
		Clip: clip, Captured: captured, Shown: shown,
		BeganMS: float64(call.began.UnixMilli()), LengthMS: figure.MS(o.length), DelayMS: figure.MS(o.delay),
	}.Judge()
	s.AddSound(call.stats)
	return &s, err
}

func readLog(path string) ([]view.Sighting, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return view.ReadLog(file), nil
}
