//go:build unix

package source

import (
	"image"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/vtpeer/vtpeer/internal/testutil/logtest"
)

func makeClip(t *testing.T, name string, options ...string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	command := exec.Command("ffmpeg", slices.Concat([]string{"-v", "error"}, options, []string{path})...)
	if output, err := command.CombinedOutput(); err != nil {
		t.Fatalf("ffmpeg: %v: %s", err, output)
	}
	return path
}

// onsets plays a movie as fast as it goes, and returns when each flash and each beep begins.
func onsets(t *testing.T, path string, length time.Duration, book *logtest.Book) (flashes, beeps []time.Duration) {
	t.Helper()
	pictures, sound := movieInputs(path, book.Logger())
	video, release, err := pictures.open(t.Context())
	check(t, err)
	defer release()
	audio, release, err := sound.open(t.Context())
	check(t, err)
	defer release()

	lastFlash, lastBeep := -time.Hour, -time.Hour
	note := func(list *[]time.Duration, last *time.Duration, at time.Duration) {
		if at-*last > 200*time.Millisecond {
			*list = append(*list, at)
		}
		*last = at
	}
	for frames, samples := int64(0), int64(0); sampleRate.duration(samples) < length; {
		if at := video.rate().duration(frames); at <= sampleRate.duration(samples) {
			picture, err := video.next()
			check(t, err)
			frames++
			if picture.Y[0] > 128 {
				note(&flashes, &lastFlash, at)
			}
			continue
		}
		block, err := audio.next()
		check(t, err)
		if loud := slices.IndexFunc(block, func(sample float32) bool { return sample > 0.3 }); loud >= 0 {
			note(&beeps, &lastBeep, sampleRate.duration(samples+int64(loud/channels)))
		}
		samples += int64(len(block) / channels)
	}
	return flashes, beeps
}

func TestAMovieStaysInSyncAcrossLoops(t *testing.T) {
	const (
		flash = "color=black:16x16:r=25,geq=lum='if(between(T,0.39,0.5),235,16)':cb=128:cr=128"
		beep  = "aevalsrc='0.8*between(t,0.4,0.5)*sin(2000*PI*t)':n=480:s=48000"
	)
	for name, c := range map[string]struct{ video, audio, options string }{
		"equal.mp4":       {"trim=0:1", "atrim=0:1", "-c:v mpeg4 -c:a aac"},
		"short sound.mkv": {"trim=0:1", "atrim=0:0.6", "-c:v libvpx -c:a libopus"},
		"short video.mov": {"trim=0:0.6", "atrim=0:1", "-c:v mpeg4 -c:a pcm_s16le"},
		"late sound.ts":   {"trim=0:1", "atrim=0.2:1", "-c:v mpeg2video -c:a mp2"},
		"late video.webm": {"trim=0.2:1", "atrim=0:1", "-c:v libvpx -c:a libopus -vsync passthrough"},
	} {
		if testing.Short() && name != "equal.mp4" {
			continue // one is enough for the race detector
		}
		graph := flash + "," + c.video + ";" + beep + "," + c.audio
		var book logtest.Book
		path := makeClip(t, name, append([]string{"-filter_complex", graph}, strings.Fields(c.options)...)...)
		flashes, beeps := onsets(t, path, 4*time.Second, &book)
		inSync := func(flash, beep time.Duration) bool { return (flash - beep).Abs() <= 30*time.Millisecond }
		expectEqual(t, "the count of flashes in "+name, len(flashes), 4)
		if !slices.EqualFunc(flashes, beeps, inSync) {
			t.Errorf("%s flashes at %v and beeps at %v", name, flashes, beeps)
		}
		expectWarnings(t, &book, 0)
	}
	expectNoChildren(t)
}

func TestAMovieNeedsBothMedia(t *testing.T) {
	path := makeClip(t, "mute.mp4", "-f", "lavfi", "-i", "color=s=16x16:d=0.2", "-c:v", "mpeg4")
	_, _, err := OpenBoth(path, quiet)
	expectError(t, err, path, "has no sound")
	expectNoChildren(t)
	expectEqual(t, "one file by two names", IsOneInput(path, filepath.Dir(path)+"/./mute.mp4"), true)
	expectEqual(t, "a file and the tone", IsOneInput(path, "tone"), false)
}

func TestFilesInStepFallBehindTogether(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var clock fileClock
		clock.due(0)
		time.Sleep(time.Second)
		expectEqual(t, "the wait for a late picture", time.Until(clock.due(40*time.Millisecond)), 0)
		expectEqual(t, "the wait for the sound after it", time.Until(clock.due(time.Second)), 960*time.Millisecond)
	})
}

func TestPicturesAreSentAsAPlayerShowsThem(t *testing.T) {
	wide := []string{"-f", "lavfi", "-i", "color=black:64x32:d=0.2,drawbox=0:0:32:32:white:fill", "-c:v", "mpeg4"}
	// The options that tag a rotation differ between ffmpeg's versions, so the matrix is set by hand.
	content, err := os.ReadFile(makeClip(t, "wide.mp4", wide...))
	check(t, err)
	matrix := strings.Index(string(content), "tkhd") + 44
	copy(content[matrix:], "\x00\x00\x00\x00\x00\x01\x00\x00\x00\x00\x00\x00\xff\xff\x00\x00\x00\x00\x00\x00")

	for path, want := range map[string]image.Point{
		writeFile(t, "upright.mp4", content):                              {32, 64},
		makeClip(t, "anamorphic.mkv", append(wide, "-vf", "setsar=2")...): {128, 32},
	} {
		decodeFile(t, videoMedium, path, 1, quiet, func(picture *image.YCbCr) {
			expectEqual(t, "the size", picture.Rect.Size(), want)
			if picture.Y[0] < 200 || picture.Y[len(picture.Y)-1] > 50 {
				t.Errorf("%s gave %v, from %d to %d", path, picture.Rect, picture.Y[0], picture.Y[len(picture.Y)-1])
			}
		})
	}
}
