package record

import (
	"errors"
	"image"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/codec/g711"
	"github.com/vtpeer/vtpeer/internal/codec/opus"
	"github.com/vtpeer/vtpeer/internal/codec/vp8"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

var names = []string{"a.webm", "a.mkv", "a.mp4", "a.ivf", "a.ogg", "a.y4m", "a.wav"}

func TestCheckLeavesNothingAndNamesTheFault(t *testing.T) {
	folder := t.TempDir()
	for _, name := range append([]string{"é: b.WebM", "a.OPUS"}, names...) {
		check(t, Check(filepath.Join(folder, name)))
	}
	for name, cause := range map[string]string{
		"a.avi": "the name must end in", "webm": "the name must end in", "no/a.wav": "its folder does not exist",
	} {
		path := filepath.Join(folder, name)
		expectError(t, Check(path), path+`": `+cause)
	}
	expectError(t, Check("rtmp://ann:hunter2@host/a.webm"), `"rtmp://ann:xxxxx@host/a.webm": it is a URL`)
	if left, _ := os.ReadDir(folder); len(left) > 0 {
		t.Errorf("left behind: %v", left)
	}
}

func TestAFileIsNeverOverwritten(t *testing.T) {
	path := filepath.Join(t.TempDir(), "kept.webm")
	check(t, os.WriteFile(path, []byte("precious"), 0o600))
	if _, err := Create(path, nil); !errors.Is(err, fs.ErrExist) {
		t.Errorf("Create gave %v", err)
	}
	if err := Check(path); !errors.Is(err, fs.ErrExist) {
		t.Errorf("Check gave %v", err)
	}
	if content, _ := os.ReadFile(path); string(content) != "precious" {
		t.Errorf("the file now holds %q", content)
	}
}

func TestARecordingOfNothingIsRemoved(t *testing.T) {
	for _, name := range names {
		c := newCall(t, name)
		c.WriteFrame(codec.Frame{Codec: vp8.Codec, Data: []byte{1, 0, 0, 0}}, 0) // no key frame has come
		c.WriteFrame(codec.Frame{Codec: vp8.Codec}, 0)
		c.WriteFrame(codec.Frame{Codec: opus.Codec, Data: []byte{0xff}}, 0)
		c.WritePicture(nil, 0)
		c.WriteSamples(nil, 0)
		if err := c.Close(); !errors.Is(err, ErrEmpty) {
			t.Errorf("%s: Close gave %v", name, err)
		}
		if _, err := os.Stat(c.path); err == nil {
			t.Errorf("%s is left", name)
		}
	}
}

// The file before Close is what a kill would leave.
func TestEveryFormatPlaysToItsEndWithoutClose(t *testing.T) {
	for _, name := range names {
		c := newCall(t, name)
		var tracks sync.WaitGroup
		tracks.Go(func() { c.video(large, 0, 2500*ms) })
		tracks.Go(func() { c.audio(0, 2500*ms) })
		tracks.Wait()
		if name == "a.mp4" {
			time.Sleep(2 * fragmentLength)
		}
		played := c.decodedTimes()
		if len(played) == 0 {
			t.Errorf("%s holds nothing", name)
		}
		for track, times := range played {
			if last := times[len(times)-1]; last < 2400*ms || last > 2500*ms {
				t.Errorf("the %s of %s plays until %v", track, name, last)
			}
		}
	}
}

func TestWildTimesWriteLittle(t *testing.T) {
	for _, name := range names {
		c := newCall(t, name)
		for _, at := range []time.Duration{0, 1000 * time.Hour, -time.Hour, math.MaxInt64 - time.Second} {
			c.video(small, at, at+2*frameInterval)
			c.audio(at, at+2*frameInterval)
		}
		check(t, c.Close())
		if size := len(c.content()); size > 12<<20 {
			t.Errorf("%s has %d bytes", name, size)
		}
	}
}

func TestAFullDiskIsReportedAtOnceAndAtTheEnd(t *testing.T) {
	for _, name := range names {
		full, err := os.OpenFile("/dev/full", os.O_WRONLY, 0)
		if err != nil {
			t.Skip(err)
		}
		defer full.Close()
		c := newCall(t, name)
		newFormat, err := formatFor(name)
		check(t, err)
		c.format = newFormat(full)
		c.video(small, 0, 300*ms)
		c.audio(0, 300*ms)
		if strings.Count(c.log.String(), "no space left") != 1 {
			t.Errorf("%s logged %q", name, &c.log)
		}
		expectError(t, c.Close(), c.path+`": no space left`)
	}
}

func TestOnlyFormatsOfCodedVideoWantKeyFrames(t *testing.T) {
	const every = 10 * time.Second
	want := map[string]time.Duration{"a.webm": every, "a.mkv": every, "a.mp4": every, "a.ivf": every}
	for _, name := range names {
		if got := newCall(t, name).KeyFrameInterval(); got != want[name] {
			t.Errorf("%s wants one every %v", name, got)
		}
	}
}

// otherCodec is known to the recorder by its description alone.
func otherCodec(matroskaID, fourCC string) *codec.Codec {
	keyFrameSize := func([]byte) (image.Point, bool) { return large, true }
	video := &codec.Video{KeyFrameSize: keyFrameSize}
	return &codec.Codec{Name: "other", MatroskaID: matroskaID, FourCC: fourCC, Video: video}
}

func TestAFileNamesTheCodecOfItsFrames(t *testing.T) {
	for name, want := range map[string]string{"a.webm": "V_VP9", "a.ivf": "VP90"} {
		c := newCall(t, name)
		c.WriteFrame(codec.Frame{Codec: otherCodec("V_VP9", "VP90"), Data: []byte{1}}, 0)
		if !strings.Contains(string(c.content()), want) {
			t.Errorf("%s does not say %s", name, want)
		}
	}
}

// packets returns the codec and the count of packets of each track in a file.
func packets(t *testing.T, path string) string {
	t.Helper()
	entries := "stream=codec_name,nb_read_packets"
	lines := run(t, "ffprobe", "-count_packets", "-show_entries", entries, "-of", "csv=p=0", path)
	return strings.Join(strings.Fields(string(lines)), " ")
}

func (c *call) files() (names []string) {
	entries, err := os.ReadDir(filepath.Dir(c.path))
	check(c.t, err)
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	return names
}

func TestWebMBecomesMatroskaForACodecThatItCannotHold(t *testing.T) {
	c := newCall(t, "a.webm")
	taken := strings.Replace(c.path, ".webm", ".mkv", 1)
	check(t, os.WriteFile(taken, nil, 0o600))
	c.video(small, 0, time.Second)
	c.tones(g711.PCMA, 0, time.Second, 400)
	c.video(large, time.Second, 2*time.Second)
	check(t, c.Close())
	want.Equal(t, "the files", strings.Join(c.files(), " "), "a-2.mkv a.mkv")
	want.Equal(t, "the messages", strings.Count(c.log.String(), "WebM cannot hold PCMA"), 1)
	want.Equal(t, "the tracks", packets(t, c.Path()), "vp8,20 pcm_alaw,95")
	c.path = c.Path()
	want.Contains(t, string(c.content()[:64]), "matroska")
	sought := c.decodedTimes("-read_intervals", "1.5")["video"]
	want.Equal(t, "where a seek lands", sought[0], time.Second)
}

func TestWhatAFormatCannotHoldGoesToAMatroskaFile(t *testing.T) {
	for name, test := range map[string]struct {
		receive               func(*call)
		reason, files, tracks string
	}{
		"a.ogg": {func(c *call) { c.tones(g711.PCMU, 0, 200*ms, 400) }, "cannot hold PCMU", "a.mkv", "pcm_mulaw,10"},
		"a.y4m": {func(c *call) {
			c.ExpectNoPictures()
			c.receive(pictures(0, time.Second, 0))
		}, "VP8 is not being decoded", "a.mkv", "vp8,10"},
		"a.ivf": {func(c *call) {
			for _, picture := range pictures(0, time.Second, 0) {
				c.WriteFrameOf(0, picture.Frame, picture.at)
				c.WriteFrameOf(1, picture.Frame, picture.at)
			}
		}, "only one track", "a.ivf a.mkv", "vp8,10"},
	} {
		c := newCall(t, name)
		test.receive(c)
		check(t, c.Close())
		want.Equal(t, name+": the messages", strings.Count(c.log.String(), test.reason), 1)
		want.Equal(t, name+": the files", strings.Join(c.files(), " "), test.files)
		want.Equal(t, name+": the tracks", packets(t, c.asMatroska()), test.tracks)
	}
}

func TestACodecThatNoFileHoldsIsNamedOnce(t *testing.T) {
	c := newCall(t, "a.mp4")
	other := otherCodec("", "")
	for range 2 {
		c.WriteFrame(codec.Frame{Codec: other, Data: []byte{1}}, 0)
	}
	want.Equal(t, "the messages", strings.Count(c.log.String(), "cannot hold other"), 1)
}

func TestEachSourceAndEachNewCodecGetsATrack(t *testing.T) {
	for _, name := range []string{"a.mkv", "a.mp4"} {
		c := newCall(t, name)
		for i, picture := range pictures(0, time.Second, 0) {
			c.WriteFrameOf(1, picture.Frame, picture.at)
			if i < 7 {
				c.WriteFrameOf(0, picture.Frame, picture.at)
			}
		}
		c.audio(0, 600*ms)
		c.tones(g711.PCMU, 600*ms, time.Second, 400)
		check(t, c.Close())
		want.Equal(t, name+": the tracks", packets(t, c.path), "vp8,7 opus,30 vp8,10 pcm_mulaw,20")
		want.Equal(t, name+": the messages", strings.Count(c.log.String(), "changed from opus to PCMU"), 1)
	}
}

func TestTracksThatTheHeaderHasNoRoomForGoToAnotherFile(t *testing.T) {
	const sources = 30
	c := newCall(t, "a.mp4")
	for source := range sources {
		c.WriteFrameOf(source, pictures(0, frameInterval, 0)[0].Frame, 0)
	}
	check(t, c.Close())
	want.Equal(t, "the tracks", strings.Count(packets(t, c.path)+packets(t, c.asMatroska()), "vp8,1"), sources)
}
