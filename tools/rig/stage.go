//go:build linux

package main

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
)

// stage is the programs and files of one run.
type stage struct {
	rig, vtpeer, clip, sound string
	// scratch holds the devices, and is out too unless another folder was asked for.
	scratch, out string
}

func newStage(o options) (*stage, error) {
	s := &stage{vtpeer: o.vtpeer}
	if o.sender == "vtpeer" || o.receiver == "vtpeer" || o.relay == "vtpeer" {
		if _, err := exec.LookPath(o.vtpeer); err != nil {
			return nil, fmt.Errorf("-vtpeer: %w", err)
		}
	}
	var rigErr, clipErr, soundErr, err error
	s.rig, rigErr = os.Executable()
	s.clip, clipErr = o.media.y4m(o.watched)
	s.sound, soundErr = o.media.wav()
	if err := errors.Join(rigErr, clipErr, soundErr); err != nil {
		return nil, err
	}
	s.scratch, err = os.MkdirTemp("", "rig")
	if err != nil {
		return nil, err
	}
	s.out = cmp.Or(o.out, s.scratch)
	if err := errors.Join(os.MkdirAll(s.out, 0o755), installDevices(s.scratch, s.rig)); err != nil {
		s.clear()
		return nil, err
	}
	// What an earlier run left must not be scored for this one.
	for _, name := range []string{capturedLog, shownLog, "sender.json", "receiver.json", "relay.json"} {
		os.Remove(filepath.Join(s.out, name))
	}
	return s, nil
}

// environment is what the peers' commands may use.
func (s *stage) environment() []string {
	return []string{
		"RIG=" + s.rig, "VTPEER=" + s.vtpeer, "RIG_CLIP=" + s.clip, "RIG_SOUND=" + s.sound,
		"RIG_OUT=" + s.out, "RIG_DEVICES=" + s.scratch,
	}
}

// clear keeps only the small files. The log of shown pictures takes 1.5 MB a second.
func (s *stage) clear() {
	os.Remove(filepath.Join(s.out, shownLog))
	os.RemoveAll(s.scratch)
}
