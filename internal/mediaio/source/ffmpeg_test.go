//go:build unix

package source

import (
	"errors"
	"fmt"
	"image"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/testutil/logtest"
)

func expectNoChildren(t *testing.T) {
	t.Helper()
	if pid, err := syscall.Wait4(-1, nil, syscall.WNOHANG, nil); !errors.Is(err, syscall.ECHILD) {
		t.Errorf("a child process is left: %d, %v", pid, err)
	}
}

// decodeFile reads a file as fast as it goes, since virtual time stops for a child process.
func decodeFile[T any](t *testing.T, m medium[T], path string, count int, log *slog.Logger, each func(T)) {
	t.Helper()
	decoder, release, err := fileOpener(m, path, log)(t.Context())
	check(t, err)
	defer release()
	for range count {
		unit, err := decoder.next()
		check(t, err)
		each(unit)
	}
}

func decodeFrames(t *testing.T, path string, count int, log *slog.Logger) (numbers []int) {
	t.Helper()
	decodeFile(t, videoMedium, path, count, log, func(picture *image.YCbCr) { numbers = append(numbers, frameNumber(picture)) })
	return numbers
}

func TestOtherFormatsLoopWhateverTheyAreCalled(t *testing.T) {
	t.Chdir(t.TempDir())
	for name, options := range map[string][]string{
		"-i vidéo %d.txt": {"-f", "mp4", "-c:v", "mpeg4"},
		"http:clip.wav":   {"-f", "webm", "-c:v", "libvpx"},
		"concat:a|b.png":  {"-f", "ivf", "-c:v", "libvpx"},
		"deep.y4m":        {"-f", "yuv4mpegpipe", "-pix_fmt", "yuv444p10le", "-strict", "-1"},
	} {
		check(t, os.WriteFile(name, convert(t, numberedY4M("25:1", 3), "clip", options...), 0o600))
		if got := decodeFrames(t, name, 8, quiet); !slices.Equal(got, []int{0, 1, 2, 0, 1, 2, 0, 1}) {
			t.Errorf("%s gave the frames %v", name, got)
		}
	}
	expectNoChildren(t)
}

func TestStillImagePlaysInVideoRange(t *testing.T) {
	still := convert(t, numberedY4M("25:1", 1), "still.jpg", "-vf", "lutyuv=y=235")
	video := openVideo(t, writeFile(t, "still", still), quiet)
	for range 3 {
		picture, _, err := video.ReadPicture(t.Context())
		check(t, err)
		if white := picture.Y[0]; white < 233 || white > 235 {
			t.Errorf("white is %d", white)
		}
	}
	video.Close()
	expectNoChildren(t)
}

func TestFormatWithoutSeekingLoopsWithOneWarningAtMost(t *testing.T) {
	var book logtest.Book
	path := writeFile(t, "raw", convert(t, numberedY4M("25:1", 2), "clip", "-f", "h264"))
	if got := decodeFrames(t, path, 5, book.Logger()); !slices.Equal(got, []int{0, 1, 0, 1, 0}) || book.Warnings() > 1 {
		t.Errorf("got the frames %v and %d warnings", got, book.Warnings())
	}
}

func TestCompressedSoundLoops(t *testing.T) {
	for _, options := range [][]string{{"-f", "ogg", "-c:a", "libopus"}, {"-f", "wav", "-c:a", "pcm_mulaw"}} {
		path := writeFile(t, "sound", convert(t, monoWAV(8000, sine(500, 8000, 800)), "sound", options...))
		var sound []float32
		decodeFile(t, soundMedium, path, 60, quiet, func(block []float32) { sound = append(sound, block...) })
		if len(sound) < 3*4800 || slices.Max(sound[len(sound)-4800:]) < 0.5 {
			t.Errorf("%v fell silent within %d samples", options, len(sound))
		}
	}
}

func TestFFmpegFaultsNameTheFileAndTheCause(t *testing.T) {
	video := writeFile(t, "video.webm", convert(t, numberedY4M("25:1", 1), "a.webm", "-c:v", "libvpx"))
	_, err := OpenAudio(video, quiet)
	expectError(t, err, video, "has no sound")
	for path, cause := range map[string]string{
		writeFile(t, "sound.flac", convert(t, monoWAV(8000, ramp(800)), "a.flac")):             "has no video",
		writeFile(t, "wide.png", convert(t, numberedY4M("25:1", 1), "a.png", "-s", "16400x2")): "too large",
		writeFile(t, "notes.txt", []byte(strings.Repeat("Not a video.\n", 99))):                "ffmpeg cannot read it",
	} {
		_, err := OpenVideo(path, quiet)
		expectError(t, err, path, cause)
	}
	expectNoChildren(t)

	t.Setenv("PATH", t.TempDir())
	_, err = OpenVideo(video, quiet)
	expectError(t, err, video, "ffmpeg is not installed")
}

func TestNeitherNameNorContentReachesTheNetwork(t *testing.T) {
	server, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	check(t, err)
	defer server.Close()
	url := fmt.Sprintf("http://%s/clip.ts", server.Addr())
	playlist := "#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n" + url + "\n#EXT-X-ENDLIST\n"
	for _, name := range []string{url, writeFile(t, "list.m3u8", []byte(playlist))} {
		_, err := OpenVideo(name, quiet)
		expectError(t, err, name)
	}
	check(t, server.SetDeadline(time.Now().Add(10*time.Millisecond)))
	if _, err := server.Accept(); err == nil {
		t.Error("ffmpeg connected")
	}
}

func TestCameraIsSharedAndReleasedWithItsLastReader(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("a path names a camera only on Linux")
	}
	// The stand-in for ffmpeg notes each start, and delivers until it is killed.
	script := writeFile(t, "ffmpeg", []byte(`#!/bin/sh
echo "$@" >> "$0.log"
echo 'YUV4MPEG2 W1 H1 F100:1'
while printf 'FRAME\n(ab'; do sleep 0.01; done
`))
	check(t, os.Chmod(script, 0o700))
	t.Setenv("PATH", filepath.Dir(script)+":"+os.Getenv("PATH"))

	first, second := openVideo(t, os.DevNull, quiet), openVideo(t, "camera:"+os.DevNull, quiet)
	expectFrames(t, first, 2)
	first.Close()
	expectFrames(t, second, 2, 2)
	second.Close()
	expectNoChildren(t)
	expectFrames(t, openVideo(t, os.DevNull, quiet), 2)

	starts, err := os.ReadFile(script + ".log")
	check(t, err)
	if strings.Count(string(starts), "-f v4l2 -i "+os.DevNull) != 2 {
		t.Errorf("ffmpeg was started as:\n%s", starts)
	}
}

func TestDeviceNamesBecomeFFmpegInputs(t *testing.T) {
	for _, test := range []struct {
		input              func(system, name string) ([]string, error)
		system, name, want string
	}{
		{cameraInput, "darwin", "", "-f avfoundation -i default:none"},
		{cameraInput, "linux", "9999", "no camera at /dev/video9999"},
		{cameraInput, "plan9", "", "not on plan9"},
		{microphoneInput, "darwin", "1", "-f avfoundation -i none:1"},
		{microphoneInput, "linux", "", "-f alsa -i default"},
		{microphoneInput, "linux", "hw:1,0", "-f alsa -i hw:1,0"},
	} {
		options, err := test.input(test.system, test.name)
		if got := fmt.Sprint(options, err); !strings.Contains(got, test.want) {
			t.Errorf("%q on %s gave %s", test.name, test.system, got)
		}
	}
}
