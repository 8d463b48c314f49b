//go:build linux

package main

import (
	"io"
	"os"
	"path/filepath"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/vtpeer/vtpeer/tools/rig/internal/view"
)

// The logs of a watched call, in its folder.
const capturedLog, shownLog = "captured.log", "shown.log"

// devices are the programs behind vtpeer's camera and screen. The rig stands in for them when it is run by their names.
var devices = map[string]func(arguments []string) error{"ffmpeg": camera, "ffplay": screen}

// installDevices fills a folder that goes first on vtpeer's path.
func installDevices(folder, rig string) error {
	for name := range devices {
		if err := os.Symlink(rig, filepath.Join(folder, name)); err != nil {
			return err
		}
	}
	return nil
}

func camera([]string) error {
	clip, err := openClip(os.Getenv("RIG_CLIP"))
	if err != nil {
		return err
	}
	log, err := os.Create(filepath.Join(os.Getenv("RIG_OUT"), capturedLog))
	if err != nil {
		return err
	}
	defer log.Close()
	// A pipe that holds a whole picture spares both ends some waking. A smaller one still works.
	_, _ = unix.FcntlInt(os.Stdout.Fd(), unix.F_SETPIPE_SZ, 1<<20)
	return view.Camera(clip, os.Stdout, log)
}

func screen(arguments []string) error {
	if !slices.Contains(arguments, "pgmyuv_pipe") {
		_, err := io.Copy(io.Discard, os.Stdin) // it is the sound
		return err
	}
	log, err := os.Create(filepath.Join(os.Getenv("RIG_OUT"), shownLog))
	if err != nil {
		return err
	}
	defer log.Close()
	return view.Screen(os.Stdin, log)
}
