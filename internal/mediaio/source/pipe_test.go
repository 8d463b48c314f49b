//go:build unix

package source

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"syscall"
	"testing"
	"testing/synctest"
	"time"
)

// forgetPipes undoes, after the test, what in a real process lasts until it exits.
func forgetPipes(t *testing.T) {
	t.Cleanup(func() {
		shared.Lock()
		defer shared.Unlock()
		for _, entry := range shared.inputs {
			entry.input.(interface{ stop() }).stop()
		}
		clear(shared.inputs)
	})
}

// virtualPipe returns a pipe's writing end, and a way to open the other. Unlike
// a real pipe, it lets virtual time pass while it blocks.
func virtualPipe(t *testing.T) (*io.PipeWriter, func() Video) {
	forgetPipes(t)
	reader, writer := io.Pipe()
	t.Cleanup(func() { writer.Close() })
	return writer, func() Video {
		video, err := feedVideo("pipe", pipeInput(videoMedium, reader), quiet)
		check(t, err)
		return video
	}
}

func pour(writer io.WriteCloser, content []byte) {
	_, _ = writer.Write(content) // the reader's results show whether it arrived
	writer.Close()
}

func pipeToStandardInput(t *testing.T, content []byte) {
	forgetPipes(t)
	reader, writer, err := os.Pipe()
	check(t, err)
	pour(writer, content)
	original := os.Stdin
	os.Stdin = reader
	t.Cleanup(func() {
		os.Stdin = original
		reader.Close()
	})
}

func TestPipeIsSharedAndWaitsBetweenCalls(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		writer, open := virtualPipe(t)
		go pour(writer, numberedY4M("10:1", 6))
		open().Close()
		time.Sleep(time.Minute)

		first, second := open(), open()
		expectFrames(t, first, 0, 1)
		expectFrames(t, second, 2)
		expectFrames(t, first, 2)
		first.Close()
		expectFrames(t, second, 3)
		second.Close()
		time.Sleep(time.Minute)

		third := open()
		number, captured := readFrame(t, third)
		expectEqual(t, "a later call's first frame", number, 4)
		expectEqual(t, "its age", time.Since(captured), 0)
		expectFrames(t, third, 5)
		expectEnd(t, third)
		expectEnd(t, open())
	})
}

func TestSilentPipeBlocksNeitherOpenNorACancelledRead(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		writer, open := virtualPipe(t)
		open().Close()
		video := open()
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		if _, _, err := video.ReadPicture(ctx); !errors.Is(err, context.DeadlineExceeded) {
			t.Fatalf("got %v", err)
		}
		go pour(writer, []byte("something else"))
		_, _, err := video.ReadPicture(t.Context())
		expectError(t, err, "a pipe must carry 8-bit Y4M")
	})
}

func TestStalledPipeGoesOnWithoutABacklog(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		writer, open := virtualPipe(t)
		clip, early := numberedY4M("10:1", 3), len(numberedY4M("10:1", 1))
		go func() {
			_, _ = writer.Write(clip[:early])
			time.Sleep(5 * time.Second)
			pour(writer, clip[early:])
		}()
		video, start := open(), time.Now()
		for want, due := range []time.Duration{0, 5000, 5100} {
			number, captured := readFrame(t, video)
			expectEqual(t, "the frame", number, want)
			expectEqual(t, "its time", captured.Sub(start), due*time.Millisecond)
		}
	})
}

func TestStandardInputCarriesOneMediumToItsEnd(t *testing.T) {
	pipeToStandardInput(t, monoWAV(48000, ramp(1000)))
	openAudio(t, "-", quiet).Close()
	_, err := OpenVideo("-", quiet)
	expectError(t, err, "standard input", "both video and sound")

	audio := openAudio(t, "-", quiet)
	if got, _ := readSamples(t, audio, 1002); !slices.Equal(got, append(ramp(1000), 0, 0)) {
		t.Errorf("got %v", got)
	}
	if _, err := audio.ReadSamples(t.Context(), make([]int16, 1)); !errors.Is(err, io.EOF) {
		t.Errorf("got %v, want io.EOF", err)
	}
}

func TestEmptyStandardInputIsRefused(t *testing.T) {
	pipeToStandardInput(t, nil)
	_, err := OpenVideo("-", quiet)
	expectError(t, err, "standard input", "empty")
}

func TestNamedPipeSurvivesTheCheck(t *testing.T) {
	forgetPipes(t)
	path := filepath.Join(t.TempDir(), "fifo")
	check(t, syscall.Mkfifo(path, 0o600))
	go func() { _ = os.WriteFile(path, numberedY4M("30:1", 1), 0) }()
	openVideo(t, path, quiet).Close()
	video := openVideo(t, path, quiet)
	expectFrames(t, video, 0)
	expectEnd(t, video)
}
