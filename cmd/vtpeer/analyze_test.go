package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

func TestAnalyzeAnswersAndPlots(t *testing.T) {
	folder := t.TempDir()
	clip, page := filepath.Join(folder, "clip.y4m"), filepath.Join(folder, "x.html")
	// Ten raw frames a second, of 3072 bits each.
	ffmpeg := exec.Command("ffmpeg", "-f", "lavfi", "-i", "color=s=16x16:r=10:d=1", "-pix_fmt", "yuv420p", clip)
	if err := ffmpeg.Run(); err != nil {
		t.Fatal(err)
	}
	wantExit(t, 0, "analyze "+clip+" --report "+page, "10 frames over 0.90 s", "The exact curve", "Buckets to announce")
	wantExit(t, 0, "analyze "+clip+" --rate 10240 --json", `"buffer_bits": 21504,`, `"startup_seconds": 2.1,`)
	wantExit(t, 0, "analyze "+clip+" --buffer 2688B", "10.240")
	wantExit(t, 1, "analyze "+clip+" --buffer 1k", "too small at any rate")
	wantExit(t, 2, "analyze "+clip+" --buffer 500kb", "500kB")
	wantExit(t, 2, "analyze "+clip+" --rate 0", "1 bit/s")
	wantExit(t, 2, "analyze "+clip+" --rate 1M --buffer 1M", "--rate or --buffer")
	wantExit(t, 2, "analyze "+clip+" --buckets 1", "from 2")
	if content, _ := os.ReadFile(page); strings.Count(string(content), "<svg") != 3 {
		t.Errorf("the page is %s", content)
	}
}
