package source

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/testutil/logtest"
)

func TestY4MFileLoopsOnScheduleForEachReader(t *testing.T) {
	path := writeFile(t, "clip.dat", numberedY4M("30000:1001", 3))
	synctest.Test(t, func(t *testing.T) {
		var book logtest.Book
		first, second := openVideo(t, path, book.Logger()), openVideo(t, path, quiet)
		check(t, os.Remove(path))
		time.Sleep(time.Hour)
		start := time.Now()
		for i := range 301 {
			number, captured := readFrame(t, first)
			want := time.Duration(i) * 1001 * time.Second / 30000
			expectEqual(t, "the frame", number, i%3)
			expectEqual(t, "its time", captured.Sub(start), want)
			expectEqual(t, "the time of the read", time.Since(start), want)
		}
		expectFrames(t, second, 0, 1)
		if book.Warnings() != 0 {
			t.Error("a sound file gave a warning")
		}
	})
}

func TestSlowReaderGetsTheNewestPictureOfAFile(t *testing.T) {
	path := writeFile(t, "clip.y4m", numberedY4M("10:1", 20))
	synctest.Test(t, func(t *testing.T) {
		video := openVideo(t, path, quiet)
		expectFrames(t, video, 0)
		time.Sleep(1250 * time.Millisecond)
		expectFrames(t, video, 12, 13)
	})
}

func TestDamagedY4MPlaysItsWholeFramesWithOneWarning(t *testing.T) {
	whole, longer := numberedY4M("30:1", 2), numberedY4M("30:1", 3)
	for _, content := range [][]byte{longer[:len(longer)-1], longer[:len(whole)+3], append(whole, "rubbish\n"...)} {
		path := writeFile(t, "clip.y4m", content)
		synctest.Test(t, func(t *testing.T) {
			var book logtest.Book
			expectFrames(t, openVideo(t, path, book.Logger()), 0, 1, 0, 1, 0, 1, 0)
			if book.Warnings() != 1 {
				t.Errorf("%d warnings", book.Warnings())
			}
		})
	}
}

func TestWAVLoopsWithoutASeamEvenIfTruncated(t *testing.T) {
	const length = 700
	longer := monoWAV(48000, ramp(length+5))
	for warnings, content := range [][]byte{monoWAV(48000, ramp(length)), longer[:len(longer)-9]} {
		path := writeFile(t, "sound", content)
		synctest.Test(t, func(t *testing.T) {
			var book logtest.Book
			audio, start := openAudio(t, path, book.Logger()), time.Now()
			for i, want := range slices.Collect(slices.Chunk(slices.Repeat(ramp(length), 48), codec.PacketSamples/2)) {
				got, captured := readSamples(t, audio, len(want))
				if !slices.Equal(got, want) {
					t.Fatalf("read %d begins with sample %d", i, got[0])
				}
				expectEqual(t, "its time", captured.Sub(start), time.Duration(i)*codec.PacketDuration/2)
			}
			if book.Warnings() != warnings {
				t.Errorf("%d warnings, want %d", book.Warnings(), warnings)
			}
		})
	}
}

func TestOpenNamesTheFileAndTheCause(t *testing.T) {
	missing, video, sound := filepath.Join(t.TempDir(), "gone.y4m"), numberedY4M("30:1", 1), monoWAV(48000, ramp(9))
	for path, cause := range map[string]string{
		missing:                            "no such file",
		t.TempDir():                        "is a directory",
		writeFile(t, "a.mp4", nil):         "is empty",
		writeFile(t, "a.y4m", sound):       "has no video",
		writeFile(t, "b.y4m", video[:100]): "no whole frame",
		writeFile(t, "c.y4m", video[:12]):  "bad Y4M header",
	} {
		_, err := OpenVideo(path, quiet)
		expectError(t, err, path, cause)
	}
	path := writeFile(t, "a.wav", video)
	_, err := OpenAudio(path, quiet)
	expectError(t, err, path, "has no sound")
	if _, err := OpenAudio(missing, quiet); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("a missing file gave %v", err)
	}
}

func TestOpenReportsNoPermission(t *testing.T) {
	if os.Geteuid() == 0 {
		t.Skip("root may read anything")
	}
	path := writeFile(t, "private.y4m", numberedY4M("30:1", 1))
	check(t, os.Chmod(path, 0))
	_, err := OpenVideo(path, quiet)
	expectError(t, err, path, "permission denied")
}
