//go:build linux

package main

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"syscall"

	"github.com/vtpeer/vtpeer/internal/mediaio/source/scene"
	"github.com/vtpeer/vtpeer/tools/rig/internal/view"
)

const (
	// dataClip is the clip that a data folder may hold.
	dataClip = "signer.mp4"
	// generatedFrames make a clip as long as that one.
	generatedFrames = 11 * view.FrameRate
)

// media names what the sender sends. It is made ready ahead, so that no decoder takes a peer's processor.
type media struct{ data, clip, sound string }

func (m *media) register(flags *flag.FlagSet) {
	flags.StringVar(&m.data, "data", "", "a folder with traces, and perhaps "+dataClip)
	flags.StringVar(&m.clip, "clip", "", "a video file to send (default: "+dataClip+" in -data, or else a generated one)")
}

func printClip(arguments []string) error {
	var m media
	flags := flag.NewFlagSet("rig clip", flag.ContinueOnError)
	m.register(flags)
	if err := parse(flags, arguments); err != nil {
		return err
	}
	path, err := m.y4m(false)
	if err == nil {
		fmt.Println(path)
	}
	return err
}

// source returns the clip's file, or nothing if it is to be generated.
func (m media) source() (string, error) {
	if m.clip != "" || m.data == "" {
		return m.clip, nil
	}
	if _, err := os.Stat(m.data); err != nil {
		return "", fmt.Errorf("-data: %w", err)
	}
	path := filepath.Join(m.data, dataClip)
	if _, err := os.Stat(path); errors.Is(err, os.ErrNotExist) {
		return "", nil
	}
	return path, nil
}

// y4m returns the path of the clip as Y4M, with or without its pictures' numbers.
func (m media) y4m(stamped bool) (string, error) {
	source, err := m.source()
	if err != nil {
		return "", err
	}
	suffix := ".y4m"
	if stamped {
		suffix = "-stamped.y4m"
	}
	return cached(source, suffix, func() ([]byte, error) {
		data, err := decodeClip(source)
		if err != nil {
			return nil, err
		}
		clip, err := view.ParseClip(data)
		if stamped {
			clip.Stamp()
		}
		return data, err
	})
}

func decodeClip(source string) ([]byte, error) {
	if source != "" {
		return ffmpeg(source, "-r", strconv.Itoa(view.FrameRate), "-frames:v", strconv.Itoa(view.MaxFrames),
			"-pix_fmt", "yuv420p", "-f", "yuv4mpegpipe", "-")
	}
	data := fmt.Appendf(nil, "YUV4MPEG2 W%d H%d F%d:1 Ip A1:1 C420jpeg\n", scene.Width, scene.Height, view.FrameRate)
	painter := scene.NewPainter()
	for frame := range int64(generatedFrames) {
		p := painter.Draw(frame)
		data = append(data, slices.Concat([]byte("FRAME\n"), p.Y, p.Cb, p.Cr)...)
	}
	return data, nil
}

// wav returns the path of the sound as WAV, or nothing if each peer is to make its own.
func (m media) wav() (string, error) {
	if m.sound == "" {
		return "", nil
	}
	return cached(m.sound, ".wav", func() ([]byte, error) {
		// On a pipe, ffmpeg could not go back and write the length.
		file, err := os.CreateTemp("", "rig-*.wav")
		if err != nil {
			return nil, err
		}
		defer os.Remove(file.Name())
		defer file.Close()
		if _, err := ffmpeg(m.sound, "-ac", "1", "-ar", "48000", "-bitexact", "-y", file.Name()); err != nil {
			return nil, err
		}
		return os.ReadFile(file.Name())
	})
}

func ffmpeg(input string, output ...string) ([]byte, error) {
	var complaints bytes.Buffer
	command := exec.Command("ffmpeg", append([]string{"-nostdin", "-v", "error", "-i", "file:" + input}, output...)...)
	command.Stderr = &complaints
	data, err := command.Output()
	if err != nil {
		return nil, fmt.Errorf("ffmpeg on %s: %w: %s", input, err, bytes.TrimSpace(complaints.Bytes()))
	}
	return data, nil
}

// openClip maps a Y4M file into memory for good, so that the rig's processes share one copy.
func openClip(path string) (view.Clip, error) {
	file, err := os.Open(path)
	if err != nil {
		return view.Clip{}, err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return view.Clip{}, err
	}
	data, err := syscall.Mmap(int(file.Fd()), 0, int(info.Size()), syscall.PROT_READ, syscall.MAP_SHARED)
	if err != nil {
		return view.Clip{}, fmt.Errorf("%s: %w", path, err)
	}
	return view.ParseClip(data)
}
