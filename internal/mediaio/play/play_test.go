//go:build unix

package play

import (
	"bytes"
	"errors"
	"image"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"go.uber.org/goleak"
	"golang.org/x/image/bmp"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/testutil/logtest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// newPlayer has SDL write pictures and sound into the working folder, unless the settings say otherwise.
func newPlayer(t *testing.T, settings ...string) (*Player, *logtest.Book) {
	t.Chdir(t.TempDir())
	usual := []string{
		"SDL_VIDEODRIVER=dummy", "SDL_VIDEO_DUMMY_SAVE_FRAMES=1", "DISPLAY=", "WAYLAND_DISPLAY=",
		"SDL_AUDIODRIVER=disk", "SDL_DISKAUDIOFILE=sound.raw",
	}
	for _, setting := range append(usual, settings...) {
		name, value, _ := strings.Cut(setting, "=")
		t.Setenv(name, value)
	}
	book := &logtest.Book{}
	player := New("test", book.Logger())
	t.Cleanup(func() {
		player.Close()
		if pid, err := syscall.Wait4(-1, nil, syscall.WNOHANG, nil); !errors.Is(err, syscall.ECHILD) {
			t.Errorf("a child process is left: %d, %v", pid, err)
		}
		t.Log(book.String())
	})
	return player, book
}

// repeatUntil steps once for each packet's time, and returns how long it was until done.
func repeatUntil(t *testing.T, what string, step func(), done func() bool) time.Duration {
	t.Helper()
	began := time.Now()
	for next := began; !done(); time.Sleep(time.Until(next)) {
		next = next.Add(codec.PacketDuration)
		if time.Since(began) > 20*time.Second {
			t.Fatalf("gave up waiting until %s", what)
		}
		step()
	}
	return time.Since(began)
}

func flatPicture(size image.Point, y, cb, cr byte) *image.YCbCr {
	picture := image.NewYCbCr(image.Rectangle{Max: size}, image.YCbCrSubsampleRatio420)
	for value, plane := range map[*byte][]byte{&y: picture.Y, &cb: picture.Cb, &cr: picture.Cr} {
		copy(plane, bytes.Repeat([]byte{*value}, len(plane)))
	}
	return picture
}

// lastShown returns nil until the window shows something.
func lastShown() image.Image {
	screens, _ := filepath.Glob("*.bmp")
	if len(screens) == 0 {
		return nil
	}
	content, _ := os.ReadFile(slices.Max(screens))
	screen, err := bmp.Decode(bytes.NewReader(content))
	if err != nil {
		return nil
	}
	return screen
}

// window names the colours at the left edge and in the middle of what was shown last.
func window() (colours string) {
	screen := lastShown()
	if screen == nil {
		return ""
	}
	names := map[[3]uint32]string{{}: "black ", {1, 0, 0}: "red ", {0, 0, 1}: "blue "}
	for _, x := range []int{10, screen.Bounds().Dx() / 2} {
		r, g, b, _ := screen.At(x, screen.Bounds().Dy()/2).RGBA()
		colours += names[[3]uint32{r >> 15, g >> 15, b >> 15}]
	}
	return strings.TrimSpace(colours)
}

func TestALargePictureIsShownInTheColoursOfACall(t *testing.T) {
	player, _ := newPlayer(t)
	player.WritePicture(flatPicture(image.Pt(1280, 720), 127, 96, 67))
	// BT.709, which SDL would assume at this size, gives a green of 168.
	repeatUntil(t, "its green is 192", func() {}, func() bool {
		screen := lastShown()
		if screen == nil {
			return false
		}
		_, green, _, _ := screen.At(screen.Bounds().Dx()/2, screen.Bounds().Dy()/2).RGBA()
		return green>>8 >= 188 && green>>8 <= 196
	})
}

func TestTheWindowFollowsTheSizeAndWaitsForNoLaterPicture(t *testing.T) {
	player, _ := newPlayer(t)
	player.WritePicture(flatPicture(image.Pt(160, 120), 81, 90, 240))
	repeatUntil(t, "it is red", func() {}, func() bool { return window() == "red red" })
	player.WritePicture(flatPicture(image.Pt(241, 321), 41, 240, 110))
	repeatUntil(t, "it is blue and upright", func() {}, func() bool { return window() == "black blue" })
}

func TestSoundKeepsUpOnASlowSoundCard(t *testing.T) {
	// The card takes 85 ms for each 43 ms, so that 4 s of sound would leave the beep 4 s late.
	player, _ := newPlayer(t, "SDL_DISKAUDIODELAY=85")
	began := time.Now()
	silence := func() { player.WriteSamples(make([]int16, 2*960)) }
	beep := func() { player.WriteSamples(slices.Repeat([]int16{0x1234, 0x5678}, 777)) }
	repeatUntil(t, "4 s are over", silence, func() bool { return time.Since(began) > 4*time.Second })
	late := repeatUntil(t, "the beep is heard, on its two sides", beep, func() bool {
		heard, _ := os.ReadFile("sound.raw")
		return bytes.Contains(heard, bytes.Repeat([]byte{0x34, 0x12, 0x78, 0x56}, 100))
	})
	if late > 2*time.Second {
		t.Errorf("the beep was %v late", late)
	}
}

func TestWhatCannotBePlayedIsNamed(t *testing.T) {
	for setting, want := range map[string]string{
		"SDL_VIDEODRIVER=":        "there is no display",
		"SDL_VIDEODRIVER=bogus":   `video is not being shown" ffplay="Could not initialize SDL`,
		"SDL_DISKAUDIOFILE=no/no": `sound is not being played" ffplay="SDL_OpenAudio`,
	} {
		t.Run(setting, func(t *testing.T) {
			player, book := newPlayer(t, setting)
			repeatUntil(t, "the log has "+want, func() {
				player.WritePicture(flatPicture(image.Pt(2, 2), 0, 0, 0))
				player.WriteSamples(make([]int16, 2*960))
			}, func() bool { return strings.Contains(book.String(), want) })
		})
	}
	t.Setenv("PATH", "")
	if err := Check(); err == nil || !strings.Contains(err.Error(), "ffplay is not installed") {
		t.Errorf("got %v", err)
	}
}

func TestAHungFFplayBlocksNothing(t *testing.T) {
	folder := t.TempDir()
	if err := os.WriteFile(filepath.Join(folder, "ffplay"), []byte("#!/bin/sh\nexec sleep 600\n"), 0o700); err != nil {
		t.Fatal(err)
	}
	player, _ := newPlayer(t, "PATH="+folder+":"+os.Getenv("PATH"))
	began, picture := time.Now(), flatPicture(image.Pt(640, 480), 0, 0, 0)
	for range 50 {
		player.WritePicture(picture)
		player.WriteSamples(make([]int16, 2*4800))
		time.Sleep(5 * time.Millisecond)
	}
	player.Close()
	if time.Since(began) > 10*time.Second {
		t.Errorf("it took %v", time.Since(began))
	}
}

func TestBacklogReturnsToItsPlaceAndStaysThere(t *testing.T) {
	const step = codec.PacketDuration
	var b backlog
	var played, skipped time.Duration
	for at := time.Duration(0); at < time.Hour; at += step {
		written := step - min(b.excess, step/2)
		if b.full() {
			written = 0
		} else {
			b.onWrite(step, written)
		}
		skipped += step - written
		// The card runs 0.1% slow, starts late, and once stalls for 5 s.
		if at > time.Second && (at < time.Minute || at > time.Minute+5*time.Second) {
			played += step - step/1000
			b.onClock(time.Unix(0, 0).Add(at), played)
		}
		settled := at > 3*time.Second && (at < time.Minute || at > time.Minute+7*time.Second)
		if late := b.written - played; late < 0 || settled && late > wantedBacklog+backlogSlack+step {
			t.Fatalf("the backlog is %v after %v", late, at)
		}
	}
	if want := 6*time.Second + time.Hour/1000; skipped > want {
		t.Errorf("%v were skipped, where %v would do", skipped, want)
	}
}

func FuzzOutput(f *testing.F) {
	f.Add("    nan    :  0.000 fd=   0 aq=    0KB\r   1.25 M-A: -0.000 fd=   0 aq=    9KB \rno device\n")
	f.Fuzz(func(t *testing.T, output string) {
		complaint := readOutput(strings.NewReader(output), func(clock time.Duration) {
			if clock < 0 {
				t.Errorf("the clock is %v", clock)
			}
		})
		if strings.ContainsAny(complaint, "\r\n") || !strings.Contains(output, complaint) {
			t.Errorf("the complaint is %q", complaint)
		}
	})
}
