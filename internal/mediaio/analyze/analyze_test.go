package analyze

import (
	"bytes"
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/budget/hrd"
	"github.com/vtpeer/vtpeer/internal/mediaio/container"
	"github.com/vtpeer/vtpeer/internal/mediaio/ivf"
)

// ivfFile has a frame of each size, ten a second.
func ivfFile(sizes ...int) []byte {
	file := ivf.Header{FourCC: "VP90", Ticks: 10, Seconds: 1}.Append(nil)
	for i, size := range sizes {
		file = ivf.AppendFrame(file, make([]byte, size), int64(500+i))
	}
	return file
}

func write(t *testing.T, content []byte) string {
	path := filepath.Join(t.TempDir(), "-é x.txt")
	if err := os.WriteFile(path, content, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func read(t *testing.T, path string) []hrd.Frame {
	t.Helper()
	video, fault, err := Read(t.Context(), path)
	if err := errors.Join(fault, err); err != nil {
		t.Fatal(err)
	}
	return video.Sizes()
}

func ffmpeg(t *testing.T, name, arguments string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	command := exec.Command("ffmpeg", append(strings.Fields("-v error "+arguments), path)...)
	if output, err := command.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	return path
}

func expectEqual[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("%s is %v, want %v", what, got, want)
	}
}

func expectError(t *testing.T, err error, part string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), part) {
		t.Errorf("got the error %v, want one with %q", err, part)
	}
}

func expectSteady(t *testing.T, frames []hrd.Frame, count int, interval time.Duration) {
	t.Helper()
	expectEqual(t, "the count of frames", len(frames), count)
	expectEqual(t, "the last frame's time", frames[count-1].At, time.Duration(count-1)*interval)
}

func TestAnswersAreTheLeastValues(t *testing.T) {
	r := New("x", read(t, write(t, ivfFile(1000, 100, 100, 0, 2000, 2000, 100))), 3)
	expectEqual(t, "the count of frames", r.Frames, 6)

	// At 80 kbit/s, 1000 bytes come between frames: the two large ones need 3000, and the first its own 1000.
	r.AskRate(80e3)
	expectEqual(t, "the buffer", r.BufferBits, 24_000)
	expectEqual(t, "the fullness", r.FullnessBits, 8000)
	expectEqual(t, "the start-up", *r.StartupSeconds, 0.1)

	expectEqual(t, "the error", r.AskBuffer(20_000), nil)
	expectEqual(t, "the rate for 20 kbit", r.Bitrate, 120e3)
	if r.FromBuckets.Bitrate < r.Bitrate {
		t.Errorf("the buckets ask for only %v", r.FromBuckets.Bitrate)
	}

	expectEqual(t, "the error", r.AskBuffer(1e6), nil)
	expectEqual(t, "the rate for the whole stream", r.Bitrate, 0)
	expectEqual(t, "its start-up", r.StartupSeconds, nil)
	expectError(t, r.AskBuffer(15_999), "16000 bits")
}

func TestTheTextIsShortHoweverManyCornersThereAre(t *testing.T) {
	var frames []hrd.Frame
	for i := range 300 { // each size makes a corner
		frames = append(frames, hrd.Frame{At: time.Duration(i) * time.Second, Bits: int64(8000 - 8*i)})
	}
	r := New("x", frames, 4)
	corners := len(r.Curve)
	if corners < 200 {
		t.Fatalf("the curve has only %d corners", corners)
	}
	lines := func() int {
		var text strings.Builder
		expectEqual(t, "the error", r.Print(&text), nil)
		return strings.Count(text.String(), "\n")
	}
	if got := lines(); got > 35 {
		t.Errorf("the curve takes %d lines", got)
	}
	r.AskRate(7000)
	if got := lines(); got > 16 {
		t.Errorf("the answer takes %d lines", got)
	}
	expectEqual(t, "the count of corners for the JSON", len(r.Curve), corners)
}

func TestAHeaderIsHeldAgainstTheFramesThatItNames(t *testing.T) {
	r := New("x", read(t, write(t, ivfFile(1000, 100, 100, 0, 2000, 2000, 100))), 3)
	for text, verdict := range map[string]string{
		"frames=6 ms=600 80000/24000/8000":                  "contain all the frames",
		"frames=3 ms=200 8000/8000/8000":                    "are for the first 3 frames",
		"frames=9 ms=900 80000/24000/8000":                  "contain those that are left",
		"frames=6 ms=600 80000/24000/8000 90000/22000/8000": "the one of 90",
		"frames=6 ms=600 80000/24000/7999":                  "does not contain",
		"frames=6 ms=599 80000/24000/8000":                  "the frames take 600ms",
		"frames=0 ms=600 80000/24000/8000":                  "is not a list of buckets",
		"frames=6 ms=600 0/24000/8000":                      "is not a list of buckets",
	} {
		r.CheckHeader(text)
		title := r.headerTable().title
		expectEqual(t, title+" having "+verdict, strings.Contains(title, verdict), true)
		expectEqual(t, "whether it holds", r.Header.Holds, !strings.Contains(title, "wrong"))
	}
}

func TestTimesThatBeginAgainGoOn(t *testing.T) {
	part := ivfFile(slices.Repeat([]int{10}, 30)...)
	expectSteady(t, read(t, write(t, append(part, part[ivf.HeaderSize:]...))), 60, 100*time.Millisecond)
}

func TestEveryContainerGivesTheSameFrames(t *testing.T) {
	const inputs = "-f lavfi -i sine=d=2 -f lavfi -i testsrc2=d=2:s=160x120:r=25 -map 0 -map 1 "
	webm := ffmpeg(t, "a.webm", inputs+"-c:v libvpx -deadline realtime")
	mp4 := ffmpeg(t, "a.mp4", inputs+"-c:v libx264 -bf 3")
	for original, copies := range map[string][]string{
		webm: {
			ffmpeg(t, "b.ivf", "-i "+webm+" -an -c copy"),
			ffmpeg(t, "live.webm", "-i "+webm+" -c copy -live 1"),
			ffmpeg(t, "b.nut", "-i "+webm+" -c copy"),
		},
		mp4: {
			ffmpeg(t, "b.mkv", "-i "+mp4+" -c copy"),
			ffmpeg(t, "b.flv", "-i "+mp4+" -an -c copy"),
			ffmpeg(t, "fragments.mp4", "-i "+mp4+" -an -c copy -frag_duration 300000"),
		},
	} {
		want := read(t, original)
		expectSteady(t, want, 50, 40*time.Millisecond)
		for _, path := range copies {
			if got := read(t, path); !slices.Equal(got, want) {
				t.Errorf("%s: %v, want %v", path, got, want)
			}
		}
	}
	withoutTimestamps := ffmpeg(t, "c.h264", "-i "+mp4+" -an -c copy")
	expectSteady(t, read(t, withoutTimestamps), 50, 40*time.Millisecond)

	whole, _ := os.ReadFile(webm)
	video, fault, _ := Read(t.Context(), write(t, whole[:len(whole)*3/4]))
	frames := video.Sizes()
	expectEqual(t, "a cut file's fault", fault, container.ErrCut)
	if !slices.Equal(frames, read(t, webm)[:max(20, len(frames))]) {
		t.Errorf("a cut file gave %v", frames)
	}
}

func TestWhatCannotBeReadIsNamed(t *testing.T) {
	for path, want := range map[string]string{
		filepath.Join(t.TempDir(), "x"):               "no such file",
		t.TempDir():                                   "not a regular file",
		write(t, nil):                                 "is empty",
		write(t, ivfFile(100)[:80]):                   "cut short",
		write(t, []byte("hello")):                     "Invalid data",
		ffmpeg(t, "a.webm", "-f lavfi -i sine=d=0.1"): "has no video",
		ffmpeg(t, "a.wav", "-f lavfi -i sine=d=0.1"):  "has no video",
		"rtsp://ann:hunter2@camera/a":                 `"rtsp://ann:xxxxx@camera/a": it is a URL`,
	} {
		_, _, err := Read(t.Context(), path)
		expectError(t, err, want)
	}
	t.Setenv("PATH", "")
	_, _, err := Read(t.Context(), write(t, []byte("hello")))
	expectError(t, err, "not installed")
}

func FuzzContainers(f *testing.F) {
	f.Add(ivfFile(10, 20))
	f.Add([]byte("\x1a\x45\xdf\xa3\x80\xae\x86\xd7\x81\x01\x83\x81\x01" +
		"\x1f\x43\xb6\x75\xff\xe7\x81\x05\xa3\x85\x81\x00\x01\x80x"))
	f.Add([]byte(`{"packets":[{"dts":1,"size":"9"},{"dts":5,"size":"7"}],` +
		`"streams":[{"time_base":"1/25"}]}`))
	f.Fuzz(func(t *testing.T, file []byte) {
		video, err := container.Read(io.NewSectionReader(bytes.NewReader(file), 0, int64(len(file))))
		if errors.Is(err, container.ErrForeign) {
			video, _ = parseProbe(bytes.NewReader(file))
		}
		if len(video.Frames) == 0 {
			return
		}
		r := New("x", video.Sizes(), 4)
		r.CheckHeader(video.Buckets)
		expectEqual(t, "the error", r.WriteHTML(new(bytes.Buffer)), nil)
		if len(r.Buckets) < 2 {
			t.Fatal(r.Buckets)
		}
	})
}
