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
	"github.com/vtpeer/vtpeer/internal/video/picture"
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
	decodeFile(t, videoMedium, path, count, log, func(picture *image.YCbCr) {
		numbers = append(numbers, frameNumber(picture))
	})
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
	expectEqual(t, "the frames", [5]int(decodeFrames(t, path, 5, book.Logger())), [5]int{0, 1, 0, 1, 0})
	if book.Warnings() > 1 {
		t.Errorf("got %d warnings", book.Warnings())
	}
}

func TestCompressedSoundLoops(t *testing.T) {
	for _, options := range [][]string{{"-f", "ogg", "-c:a", "libopus"}, {"-f", "wav", "-c:a", "pcm_mulaw"}} {
		path := writeFile(t, "sound", convert(t, monoWAV(8000, sine(500, 8000, 800)), "sound", options...))
		var sound []float32
		decodeFile(t, soundMedium, path, 60, quiet, func(block []float32) { sound = append(sound, block...) })
		if len(sound) < 3*4800*channels {
			t.Fatalf("%v gave %d samples", options, len(sound))
		}
		if slices.Max(sound[len(sound)-4800:]) < 0.5 {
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

func TestAPlaylistInAFileDoesNotReachTheNetwork(t *testing.T) {
	server, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	check(t, err)
	defer server.Close()
	url := fmt.Sprintf("http://%s/clip.ts", server.Addr())
	playlist := "#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n" + url + "\n#EXT-X-ENDLIST\n"
	path := writeFile(t, "list.m3u8", []byte(playlist))
	_, err = OpenVideo(path, quiet)
	expectError(t, err, path)
	check(t, server.SetDeadline(time.Now().Add(10*time.Millisecond)))
	if _, err := server.Accept(); err == nil {
		t.Error("ffmpeg connected")
	}
}

func TestColoursArriveAsACallCodesThem(t *testing.T) {
	skipIfShort(t)
	// Stripes of green, red, skin and dark grey, and what BT.601 makes of each in video range.
	const stripes = "color=0x20c040:64x16:d=0.04,format=rgb24,drawbox=16:0:16:16:0xe02010:fill," +
		"drawbox=32:0:16:16:0xe0ac90:fill,drawbox=48:0:16:16:0x181818:fill"
	want := [][3]byte{{127, 96, 67}, {91, 93, 213}, {174, 108, 153}, {37, 128, 128}}
	clips := map[string]struct{ conversion, options string }{
		"709.mkv":       {"bt709:out_range=tv,format=yuv420p", "-colorspace bt709"},
		"709 full.mkv":  {"bt709:out_range=pc,format=yuv420p", "-colorspace bt709 -color_range pc"},
		"2020 deep.mkv": {"bt2020:out_range=tv,format=yuv420p10le", "-colorspace bt2020nc"},
		"601 full.mkv":  {"bt601:out_range=pc,format=yuv444p", "-colorspace smpte170m -color_range pc"},
		"untagged.mkv":  {"bt601:out_range=tv:w=1280:h=720,setsar=1,format=yuv420p", "-colorspace unknown"},
		"rgb.mkv":       {"bt601,format=bgr0", ""},
		"full.y4m":      {"bt601:out_range=pc,format=yuv420p", "-c:v wrapped_avframe -color_range pc"},
	}
	t.Chdir(t.TempDir())
	arguments := []string{"-f", "lavfi", "-i", stripes}
	for name, clip := range clips {
		arguments = append(arguments, "-vf", "scale=out_color_matrix="+clip.conversion, "-c:v", "ffv1")
		arguments = append(append(arguments, strings.Fields(clip.options)...), name)
	}
	makeClip(t, "last.y4m", append(arguments, "-pix_fmt", "yuv420p")...)
	for name := range clips {
		decodeFile(t, videoMedium, name, 1, quiet, func(p *image.YCbCr) {
			for i, want := range want {
				c := p.YCbCrAt(p.Rect.Dx()*(2*i+1)/8, 8)
				isNear := func(a, b byte) bool { return picture.Distance(a, b) <= 3 }
				if got := []byte{c.Y, c.Cb, c.Cr}; !slices.EqualFunc(got, want[:], isNear) {
					t.Errorf("%s: stripe %d is %v, want %v", name, i, got, want)
				}
			}
		})
	}
}

func TestAMicrophoneOpensWhateverItsChannels(t *testing.T) {
	skipIfShort(t)
	if runtime.GOOS != "linux" {
		t.Skip("ALSA is Linux's")
	}
	// ALSA's multi plugin takes only as many channels as it binds, as hardware does.
	device := func(name string, channels int) string {
		text := fmt.Sprintf("pcm.%s { @args [ CARD ] @args.CARD { type string default 0 } type multi "+
			"slaves.a { pcm { type null } channels %d }", name, channels)
		for i := range channels {
			text += fmt.Sprintf(" bindings.%d { slave a channel %d }", i, i)
		}
		return text + " }\n"
	}
	const plug = "pcm.plughw { @args [ CARD ] @args.CARD { type string } type plug slave.pcm hw }\n"
	for _, test := range []struct{ name, config string }{
		{"mic:hw:1", device("hw", 1)},
		{"mic:hw:1", device("hw", 2)},
		{"mic:hw:1", device("hw", 4) + plug},
		{"mic:usb", device("usb", 1)},
	} {
		t.Setenv("ALSA_CONFIG_PATH", writeFile(t, "alsa.conf", []byte(test.config)))
		var book logtest.Book
		audio := openAudio(t, test.name, book.Logger())
		readSamples(t, audio, 960)
		audio.Close()
		expectWarnings(t, &book, 0)
	}
	_, err := OpenAudio("mic:hw:7", quiet)
	expectError(t, err, "mic:hw:7", "Unknown PCM")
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
	hd := Camera{Size: image.Pt(1280, 720), FrameRate: 12.5}
	for _, test := range []struct {
		input              func(system, name string) ([][]string, error)
		system, name, want string
	}{
		{Camera{}.inputs, "darwin", "", "-f avfoundation -i default:none"},
		{Camera{}.inputs, "linux", "9999", "no camera at /dev/video9999"},
		{Camera{}.inputs, "plan9", "", "not on plan9"},
		{Camera{}.inputs, "linux", os.DevNull, "[[-framerate 30 -video_size 640x480 -f v4l2"},
		{hd.inputs, "linux", os.DevNull, "[[-framerate 12.5 -video_size 1280x720 -input_format mjpeg -f v4l2"},
		{hd.inputs, "linux", os.DevNull, "] [-framerate 12.5 -video_size 1280x720 -f v4l2"},
		{hd.inputs, "darwin", "1", "-framerate 12.5 -video_size 1280x720 -pixel_format"},
		{microphoneInputs, "darwin", "1", "-f avfoundation -i none:1"},
		{microphoneInputs, "linux", "", "-f alsa -i default"},
		{microphoneInputs, "linux", "hw:1,0", "-f alsa -i hw:1,0"},
	} {
		options, err := test.input(test.system, test.name)
		if got := fmt.Sprint(options, err); !strings.Contains(got, test.want) {
			t.Errorf("%q on %s gave %s", test.name, test.system, got)
		}
	}
}

func TestACameraWithNoMotionJPEGAndAnotherSizeStillPlays(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("a path names a camera only on Linux")
	}
	script := writeFile(t, "ffmpeg", []byte(`#!/bin/sh
case "$*" in *mjpeg*) echo "Cannot find a proper format for codec 'mjpeg' (id 7)" >&2; exit 1; esac
echo 'YUV4MPEG2 W1 H1 F100:1'
while printf 'FRAME\n(ab'; do sleep 0.01; done
`))
	check(t, os.Chmod(script, 0o700))
	t.Setenv("PATH", filepath.Dir(script)+":"+os.Getenv("PATH"))
	var book logtest.Book
	video, err := OpenVideoWith(os.DevNull, Camera{Size: image.Pt(1280, 720)}, book.Logger())
	check(t, err)
	defer video.Close()
	expectFrames(t, video, 2)
	if !strings.Contains(book.String(), "size=1x1 fps=100") {
		t.Errorf("the log does not tell what the camera has: %s", &book)
	}
}

func TestCameraSettingsThatMakeNoSenseAreNamed(t *testing.T) {
	for text, cause := range map[string]string{"720p": "such as 1280x720", "0x480": "outside", "9000x9000": "outside"} {
		_, err := ParseCameraSize(text)
		expectError(t, err, cause)
	}
	for _, text := range []string{"0", "61", "NaN", "fast"} {
		_, err := ParseCameraRate(text)
		expectError(t, err, "from 1 to 60")
	}
}
