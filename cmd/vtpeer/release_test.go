package main

import (
	"bytes"
	"context"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"image"
	"log/slog"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/mediaio/source"
	"github.com/vtpeer/vtpeer/internal/report"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

// inEachRelease runs a test in the folder of each release that testdata holds.
func inEachRelease(t *testing.T, test func(*testing.T)) {
	folders, _ := filepath.Glob("../../testdata/releases/*")
	if len(folders) == 0 {
		t.Fatal("no release is pinned")
	}
	for _, folder := range folders {
		t.Run(filepath.Base(folder), func(t *testing.T) {
			t.Chdir(folder)
			test(t)
		})
	}
}

// storedFiles returns the full paths that match a pattern. Later releases have more formats, and none has under three.
func storedFiles(t *testing.T, pattern string) []string {
	pattern, err := filepath.Abs(pattern)
	want.NoError(t, err)
	paths, err := filepath.Glob(pattern)
	want.NoError(t, err)
	want.AtLeast(t, "files like "+pattern, len(paths), 3)
	return paths
}

func TestAReleasesFlagsRoutesFieldsAndLinksAreKept(t *testing.T) {
	inEachRelease(t, func(t *testing.T) {
		pinned := strings.Split(strings.TrimSpace(readFile(t, "surface.txt")), "\n")
		for _, line := range describeSurface(t).lacks(pinned) {
			t.Errorf("this is gone, or has changed: %s", line)
		}
	})
}

func TestASurfaceMayGrowButNotChange(t *testing.T) {
	today := surface{"flag --new bool": true, "flag --seed uint64 s": true, "field .size float64": true}
	broken := []string{"flag --old bool", "flag --seed uint", "flag --seed uint64 x", "field .size float64 always"}
	kept := []string{"flag --seed uint64", "field .size float64"}
	if got := today.lacks(append(kept, broken...)); !slices.Equal(got, broken) {
		t.Errorf("got %q, want %q", got, broken)
	}
}

// wantAllOf checks that a JSON value has all that a stored one has.
func wantAllOf(t *testing.T, path string, stored, got any) {
	t.Helper()
	switch stored := stored.(type) {
	case map[string]any:
		fields, _ := got.(map[string]any)
		for name, field := range stored {
			wantAllOf(t, path+"."+name, field, fields[name])
		}
	case []any:
		items, _ := got.([]any)
		if len(items) != len(stored) {
			t.Errorf("%s has %d items, want %d", path, len(items), len(stored))
			return
		}
		for i, item := range stored {
			wantAllOf(t, fmt.Sprintf("%s[%d]", path, i), item, items[i])
		}
	default:
		if got != stored {
			t.Errorf("%s is %v, want %v", path, got, stored)
		}
	}
}

func TestAReleasesReportIsReadAndWrittenAgainWhole(t *testing.T) {
	inEachRelease(t, func(t *testing.T) {
		stored := readFile(t, "reports/call.json")
		var figures report.Report
		decoder := json.NewDecoder(strings.NewReader(stored))
		decoder.DisallowUnknownFields()
		want.NoError(t, decoder.Decode(&figures))

		again := filepath.Join(t.TempDir(), "call")
		threshold, err := report.ParseExpectation("frames_decoded>0")
		want.NoError(t, err)
		run, err := report.NewRun([]string{again + ".json", again + ".xml"}, []report.Expectation{threshold})
		want.NoError(t, err)
		for _, c := range figures.Calls {
			run.Add(c)
		}
		missed, err := run.Finish(nil)
		want.NoError(t, err)
		want.NoError(t, missed)

		wantAllOf(t, "", parseJSON(t, stored), parseJSON(t, readFile(t, again+".json")))
		junit := readFile(t, again+".xml")
		pieces := strings.NewReplacer("&#xA;", " ", ">", " ").Replace(readFile(t, "reports/call.xml"))
		for piece := range strings.FieldsSeq(pieces) {
			if !strings.Contains(junit, piece) {
				t.Errorf("the JUnit report has lost %s", piece)
			}
		}
	})
}

func TestAReleasesRecordingsAreAnalyzedAsTheyWere(t *testing.T) {
	inEachRelease(t, func(t *testing.T) {
		for _, path := range storedFiles(t, "reports/analyze-*.json") {
			format := strings.TrimSuffix(strings.TrimPrefix(filepath.Base(path), "analyze-"), ".json")
			again := filepath.Join(t.TempDir(), "figures.json")
			wantExit(t, 0, "analyze recordings/call."+format+" --rate 50k --report "+again)
			stored := parseJSON(t, readFile(t, path))
			wantAllOf(t, format, stored, parseJSON(t, readFile(t, again)))
		}
	})
}

func TestAReleasesLinksAndTraceAreSimulated(t *testing.T) {
	inEachRelease(t, func(t *testing.T) {
		wantExit(t, 0, "sim links/steps.trace --control auto --duration 2s", "utilization")
		wantExit(t, 0, "sim cliff --control auto --duration 2s --link @links/every-setting.link", "utilization")
	})
}

// playTimeout allows for a busy machine, where a source skips ahead and must go round again.
const playTimeout = 45 * time.Second

func TestAReleasesRecordingsShowEveryPicture(t *testing.T) {
	inEachRelease(t, func(t *testing.T) {
		for _, path := range storedFiles(t, "recordings/*") {
			if !slices.Contains([]string{".ogg", ".wav"}, filepath.Ext(path)) {
				t.Run(filepath.Base(path), func(t *testing.T) { wantEveryPicture(t, path) })
			}
		}
	})
}

// wantEveryPicture plays a file until it has shown each picture that ffmpeg finds in it.
func wantEveryPicture(t *testing.T, path string) {
	ctx, cancel := context.WithTimeout(t.Context(), playTimeout)
	defer cancel()
	planes := tool(t, "ffmpeg", "-i", path, "-an", "-fps_mode", "passthrough",
		"-vf", "extractplanes=y", "-f", "rawvideo", "-")
	video, err := source.OpenVideo(path, slog.New(slog.DiscardHandler))
	want.NoError(t, err)
	defer video.Close()
	read := func() string {
		picture, _, err := video.ReadPicture(ctx)
		want.NoError(t, err)
		return lumaOf(picture)
	}

	unseen := map[string]bool{}
	for plane := range slices.Chunk([]byte(planes), len(read())) {
		unseen[string(plane)] = true
	}
	if len(unseen) < 5 {
		t.Fatalf("it has only %d pictures", len(unseen))
	}
	for len(unseen) > 0 {
		delete(unseen, read())
	}
}

func lumaOf(picture *image.YCbCr) string {
	var luma strings.Builder
	for y := range picture.Rect.Dy() {
		luma.Write(picture.Y[y*picture.YStride:][:picture.Rect.Dx()])
	}
	return luma.String()
}

// The recordings hold a note that rises, so a pitch tells how far one has played.
func TestAReleasesRecordingsSoundToTheirEnd(t *testing.T) {
	const block, tolerance = codec.SampleRate / 20, 100
	inEachRelease(t, func(t *testing.T) {
		for _, name := range []string{"call.webm", "call.ogg", "call.wav"} {
			t.Run(name, func(t *testing.T) {
				ctx, cancel := context.WithTimeout(t.Context(), playTimeout)
				defer cancel()
				path := filepath.Join("recordings", name)
				pcm := tool(t, "ffmpeg", "-i", path, "-vn", "-ac", "1", "-ar", "48000", "-f", "s16le", "-")
				all, highest := make([]int16, len(pcm)/2), 0
				want.NoError(t, binary.Read(bytes.NewBufferString(pcm), binary.LittleEndian, all))
				for samples := range slices.Chunk(all[:len(all)/block*block], block) {
					highest = max(highest, pitchOf(samples))
				}
				if highest < 5*tolerance {
					t.Fatalf("the note reaches only %d Hz", highest)
				}

				audio, err := source.OpenAudio(path, slog.New(slog.DiscardHandler))
				want.NoError(t, err)
				defer audio.Close()
				for samples := make([]int16, block); pitchOf(samples) < highest-tolerance; {
					_, err := audio.ReadSamples(ctx, samples)
					want.NoError(t, err)
				}
			})
		}
	})
}

// pitchOf returns the frequency of a loud note, in Hz.
func pitchOf(samples []int16) int {
	const loud = 2000
	cycles, low := 0, false
	for _, sample := range samples {
		if low && sample > loud {
			cycles++
		}
		low = sample < -loud || low && sample <= loud
	}
	return cycles * codec.SampleRate / len(samples)
}
