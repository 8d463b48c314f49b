package analyze

import (
	"bytes"
	"encoding/binary"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/budget/hrd"
)

// ivfFile has a frame of each size, ten a second.
func ivfFile(sizes ...int) []byte {
	file := append([]byte("DKIF\x00\x00\x20\x00VP90\x10\x00\x10\x00\x0a\x00\x00\x00\x01\x00\x00\x00"), make([]byte, 8)...)
	for i, size := range sizes {
		file = binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint32(file, uint32(size)), uint64(500+i))
		file = append(file, make([]byte, size)...)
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
	frames, fault, err := Read(t.Context(), path)
	if err = errors.Join(fault, err); err != nil {
		t.Fatal(err)
	}
	return frames
}

func ffmpeg(t *testing.T, name, arguments string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if output, err := exec.Command("ffmpeg", append(strings.Fields("-v error "+arguments), path)...).CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	return path
}

func TestAnswersAreTheLeastValues(t *testing.T) {
	r := New("x", read(t, write(t, ivfFile(1000, 100, 100, 0, 2000, 2000, 100))), 3)
	// At 80 kbit/s, 1000 bytes come between frames: the two large ones need 3000, and the first its own 1000.
	if r.AskRate(80e3); r.BufferBits != 24_000 || r.FullnessBits != 8000 || *r.StartupSeconds != 0.1 || r.Frames != 6 {
		t.Errorf("at 80 kbit/s: %+v", r.Need)
	}
	if err := r.AskBuffer(20_000); err != nil || r.Bitrate != 120e3 || r.FromBuckets.Bitrate < 120e3 {
		t.Errorf("for 20 kbit: %+v, %v", r.Need, err)
	}
	if err := r.AskBuffer(1e6); err != nil || r.Bitrate != 0 || r.StartupSeconds != nil {
		t.Errorf("for the whole stream: %+v, %v", r.Need, err)
	}
	if err := r.AskBuffer(15_999); err == nil || !strings.Contains(err.Error(), "16000 bits") {
		t.Errorf("for less than a frame: %v", err)
	}
}

func TestTimesThatBeginAgainGoOn(t *testing.T) {
	part := ivfFile(slices.Repeat([]int{10}, 30)...)
	if frames := read(t, write(t, append(part, part[32:]...))); len(frames) != 60 || frames[59].At != 5900*time.Millisecond {
		t.Errorf("got %v", frames)
	}
}

func TestEveryContainerGivesTheSameFrames(t *testing.T) {
	const inputs = "-f lavfi -i sine=d=2 -f lavfi -i testsrc2=d=2:s=160x120:r=25 -map 0 -map 1 "
	webm := ffmpeg(t, "a.webm", inputs+"-c:v libvpx -deadline realtime")
	mp4 := ffmpeg(t, "a.mp4", inputs+"-c:v libx264 -bf 3")
	for original, copies := range map[string][]string{
		webm: {ffmpeg(t, "b.ivf", "-i "+webm+" -an -c copy"), ffmpeg(t, "live.webm", "-i "+webm+" -c copy -live 1"), ffmpeg(t, "b.nut", "-i "+webm+" -c copy")},
		mp4:  {ffmpeg(t, "b.mkv", "-i "+mp4+" -c copy"), ffmpeg(t, "b.flv", "-i "+mp4+" -an -c copy")},
	} {
		want := read(t, original)
		if len(want) != 50 || want[49].At != 1960*time.Millisecond {
			t.Fatalf("%s: %v", original, want)
		}
		for _, path := range copies {
			if got := read(t, path); !slices.Equal(got, want) {
				t.Errorf("%s: %v, want %v", path, got, want)
			}
		}
	}
	if raw := read(t, ffmpeg(t, "c.h264", "-i "+mp4+" -an -c copy")); len(raw) != 50 || raw[49].At != 1960*time.Millisecond {
		t.Errorf("with no timestamps: %v", raw)
	}
	whole, _ := os.ReadFile(webm)
	if frames, fault, _ := Read(t.Context(), write(t, whole[:len(whole)*3/4])); !errors.Is(fault, errCut) || len(frames) < 20 || !slices.Equal(frames, read(t, webm)[:len(frames)]) {
		t.Errorf("cut short: %d frames, and %v", len(frames), fault)
	}
}

func TestWhatCannotBeReadIsNamed(t *testing.T) {
	for want, path := range map[string]string{
		"no such file": filepath.Join(t.TempDir(), "x"), "not a regular file": t.TempDir(), "is empty": write(t, nil),
		"cut short": write(t, ivfFile(100)[:80]), "Invalid data": write(t, []byte("hello")),
		"has no video": ffmpeg(t, "a.webm", "-f lavfi -i sine=d=0.1"), "it has no video": ffmpeg(t, "a.wav", "-f lavfi -i sine=d=0.1"),
	} {
		if _, _, err := Read(t.Context(), path); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	t.Setenv("PATH", "")
	if _, _, err := Read(t.Context(), write(t, []byte("hello"))); err == nil || !strings.Contains(err.Error(), "not installed") {
		t.Errorf("without ffprobe: %v", err)
	}
}

func FuzzContainers(f *testing.F) {
	f.Add(ivfFile(10, 20))
	f.Add([]byte("\x1a\x45\xdf\xa3\x80\xae\x86\xd7\x81\x01\x83\x81\x01\x1f\x43\xb6\x75\xff\xe7\x81\x05\xa3\x85\x81\x00\x01\x80x"))
	f.Add([]byte(`{"packets":[{"dts":1,"size":"9"},{"dts":5,"size":"7"}],"streams":[{"time_base":"1/25"}]}`))
	f.Fuzz(func(t *testing.T, file []byte) {
		frames, err := readKnown(bytes.NewReader(file))
		if errors.Is(err, errForeign) {
			frames, _ = parseProbe(bytes.NewReader(file))
		}
		if len(frames) == 0 {
			return
		}
		r := New("x", inDecodingOrder(frames), 4)
		if err := r.WriteHTML(new(bytes.Buffer)); err != nil || len(r.Buckets) < 2 {
			t.Fatal(r.Buckets, err)
		}
	})
}
