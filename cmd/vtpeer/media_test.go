package main

import (
	"os"
	"os/exec"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/testutil/calltest"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

// tool runs ffmpeg or ffprobe, and fails the test if it complains.
func tool(t *testing.T, name string, arguments ...string) string {
	t.Helper()
	var complaints strings.Builder
	command := exec.Command(name, append([]string{"-v", "error"}, arguments...)...)
	command.Stderr = &complaints
	output, err := command.Output()
	if err != nil || complaints.Len() > 0 {
		t.Fatalf("%s: %v: %s", command, err, &complaints)
	}
	return string(output)
}

func TestARecordingOfAMovieSurvivesAKill(t *testing.T) {
	t.Chdir(t.TempDir())
	tool(t, "ffmpeg", "-f", "lavfi", "-i", "testsrc=s=161x121:d=1", "-f", "lavfi", "-i", "sine=d=0.7",
		"-c:v", "mpeg4", "-f", "mp4", "./-vidéo.txt")
	_, url := serve(t, "--video -vidéo.txt --audio -vidéo.txt")
	caller := start(t, "call "+url+local+"--video none --audio none --record far.webm")
	waitForRecording(t, "far.webm", 1)
	began := time.Now()
	time.Sleep(2500 * time.Millisecond)
	lasted := time.Since(began)
	want.NoError(t, caller.Process.Kill())
	_ = caller.Wait()

	for _, track := range []string{"v", "a"} {
		times := strings.Fields(tool(t, "ffprobe", "-select_streams", track,
			"-show_entries", "frame=pts_time", "-of", "default=nw=1:nk=1", "far.webm"))
		if last, _ := strconv.ParseFloat(times[len(times)-1], 64); last < lasted.Seconds()-1 {
			t.Errorf("after %v, track %s plays until %v s", lasted, track, last)
		}
	}
}

func TestPlayShowsAndSoundsTheFarSide(t *testing.T) {
	t.Chdir(t.TempDir())
	for name, value := range map[string]string{
		"SDL_VIDEODRIVER": "dummy", "SDL_VIDEO_DUMMY_SAVE_FRAMES": "1",
		"SDL_AUDIODRIVER": "disk", "SDL_DISKAUDIOFILE": "heard",
	} {
		t.Setenv(name, value)
	}
	_, url := serve(t, "--video filler")
	caller := start(t, "call "+url+local+"--video none --play")
	calltest.Eventually(t, "ffplay has shown and sounded something", func() bool {
		heard, _ := os.ReadFile("heard")
		_, err := os.Stat("SDL_window1-00000005.bmp")
		return err == nil && strings.Trim(string(heard), "\x00") != ""
	})
	caller.stop(t, os.Interrupt)

	t.Setenv("PATH", "")
	wantExit(t, 1, "call "+url+local+"--play", "--play: ffplay is not installed")
}
