package h265_test

import (
	"bytes"
	"image"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/codec/h265"
	"github.com/vtpeer/vtpeer/internal/codec/nal"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

var storage = h265.Codec.Video.Storage

var hasX265 = sync.OnceValue(func() bool {
	listed, _ := exec.Command("ffmpeg", "-v", "quiet", "-encoders").Output()
	return bytes.Contains(listed, []byte("libx265"))
})

// ffmpeg returns what it wrote. Any complaint fails the test.
func ffmpeg(t *testing.T, input []byte, arguments string) []byte {
	t.Helper()
	if !hasX265() {
		t.Skip("there is no ffmpeg with H.265")
	}
	var complaints strings.Builder
	command := exec.Command("ffmpeg", strings.Fields("-v error "+arguments+" -")...)
	command.Stdin, command.Stderr = bytes.NewReader(input), &complaints
	output, err := command.Output()
	want.Equal(t, "ffmpeg's complaints", complaints.String(), "")
	want.NoError(t, err)
	return output
}

func TestFillerDecodesAsGreyPictures(t *testing.T) {
	const frames, keyInterval = 400, 300 // which is past a wrap of the pictures' numbers
	var stream []byte
	for i := range frames {
		before := len(stream)
		stream = h265.AppendFiller(stream, 200+i, i%keyInterval == 0)
		h265.NumberFiller(stream[before:], i%keyInterval)
		want.Equal(t, "the frame's size", len(stream)-before, 200+i)
		_, isKeyFrame := h265.KeyFrameSize(stream[before:])
		want.Equal(t, "it is a key frame", isKeyFrame, i%keyInterval == 0)
	}
	pictures := ffmpeg(t, stream, "-err_detect explode -f hevc -i - -f rawvideo")
	want.True(t, "every picture is there, and grey", bytes.Equal(pictures, bytes.Repeat([]byte{128}, frames*16*16*3/2)))
}

func TestAnEncodersKeyFrameIsMeasuredAndDescribedAsFFmpegDoes(t *testing.T) {
	for format, parameters := range map[string]string{"yuv420p": "", "yuv422p10le": ":temporal-layers=1"} {
		encode := "-f lavfi -i testsrc=size=70x66 -frames:v 1 -c:v libx265 -preset ultrafast -pix_fmt " + format +
			" -x265-params log-level=none:info=0" + parameters + " -f hevc"
		frame := ffmpeg(t, nil, encode)
		size, _ := h265.KeyFrameSize(frame)
		want.Equal(t, "the size in "+format, size, image.Pt(70, 66))

		_, theirs, _ := bytes.Cut(ffmpeg(t, frame, "-f hevc -i - -c copy -movflags empty_moov -f mp4"), []byte("hvcC"))
		want.True(t, "ffmpeg's record of "+format+" is ours", bytes.HasPrefix(theirs, storage.Configuration(frame)))
	}
}

func TestAStoredKeyFrameGetsItsParameterSetsFromTheRecord(t *testing.T) {
	frame := h265.AppendFiller(nil, 200, true)
	units := slices.Collect(nal.Units(frame))
	for name, stored := range map[string][]byte{"whole": frame, "bare": nal.Append(nil, units[3:]...)} {
		restored, err := storage.Restore(nil, storage.Store(nil, stored), storage.Configuration(frame))
		want.NoError(t, err)
		want.True(t, "the "+name+" frame comes back whole", bytes.Equal(restored, frame))
	}
}

func TestAnAnswerRepeatsTheProfileAndRefusesInterleaving(t *testing.T) {
	for offered, answered := range map[string]string{
		"": "level-id=93;profile-id=1;tier-flag=0;tx-mode=SRST",
		"profile-id=4;tier-flag=1;level-id=153;sprop-vps=QAE=": "level-id=153;profile-id=4;tier-flag=1;tx-mode=SRST",
		"tx-mode=MRST":         "",
		"sprop-max-don-diff=2": "",
	} {
		answer, ok := h265.Codec.Answer(codec.ParseParameters(offered))
		want.Equal(t, "the answer to "+offered, answer, answered)
		want.Equal(t, "it is taken", ok, answered != "")
	}
}

func FuzzFrame(f *testing.F) {
	frame := h265.AppendFiller(nil, 0, true)
	f.Add(frame, storage.Configuration(frame))
	f.Add(storage.Store(nil, frame[bytes.LastIndex(frame, []byte(nal.StartCode)):]), storage.Configuration(frame))
	f.Fuzz(func(t *testing.T, frame, record []byte) {
		size, isKeyFrame := h265.KeyFrameSize(frame)
		want.Equal(t, "it has a size", size.X > 0 && size.Y > 0, isKeyFrame)
		want.True(t, "only a key frame has a record", isKeyFrame || storage.Configuration(frame) == nil)
		_, _ = storage.Restore(nil, frame, record)
	})
}
