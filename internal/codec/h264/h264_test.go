package h264

import (
	"bytes"
	"fmt"
	"image"
	"slices"
	"testing"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/codec/nal"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

func TestAnAnswerRepeatsTheProfileAndTheMode(t *testing.T) {
	for offered, answered := range map[string]string{
		"level-asymmetry-allowed=1;packetization-mode=1;profile-level-id=42E01F": Codec.Format,

		"profile-level-id=6e0028;packetization-mode=1": "packetization-mode=1;profile-level-id=6e0028",
		"":                        "packetization-mode=0;profile-level-id=420034",
		"packetization-mode=2":    "",
		"profile-level-id=42e0":   "",
		"profile-level-id=potato": "",
	} {
		got, _ := answer(codec.ParseParameters(offered))
		want.Equal(t, offered, got, answered)
	}
}

func TestFragmentsAndThenCABACSuitTheEncoderBest(t *testing.T) {
	worse := -1
	for _, line := range []string{
		"profile-level-id=6e1028;packetization-mode=1", // High 10 Intra
		"profile-level-id=42e01f",
		"profile-level-id=4d001f",
		"profile-level-id=42e01f;packetization-mode=1",
		"profile-level-id=640c1f;packetization-mode=1",
	} {
		want.Equal(t, line, fit(codec.ParseParameters(line)), worse+1)
		worse++
	}
}

func TestALevelBoundsThePictureAndItsRate(t *testing.T) {
	const browser = "level-asymmetry-allowed=1;profile-level-id=42e01f"
	for line, areaAndRate := range map[string][2]int{
		"profile-level-id=42e01f":                             {3600, 30},
		"profile-level-id=42e01e":                             {1350, 30},
		"profile-level-id=42f00b":                             {99, 15}, // level 1b
		"profile-level-id=64002a":                             {8704, 60},
		"profile-level-id=42800d;max-fs=3600;max-mbps=108000": {3600, 30},
		browser:                             {36864, 0},
		browser + ";max-fs=12288;max-fr=20": {12288, 20},
		"":                                  {36864, 0},
	} {
		l := limits(codec.ParseParameters(line))
		want.Equal(t, line, [2]int{l.Macroblocks, l.FrameRate}, areaAndRate)
	}
}

func TestOnlyAnIDRPictureWithItsParameterSetsIsAKeyFrame(t *testing.T) {
	for _, options := range []string{"-profile:v baseline", "-pix_fmt yuv422p10le", "-pix_fmt yuv444p"} {
		for i, frame := range x264(t, options)[:3] {
			size, isKey := KeyFrameSize(frame)
			want.Equal(t, options, isKey && size == image.Pt(162, 122), i == 0)
		}
	}
	_, isKey := KeyFrameSize(nal.Append(nil, fillerSlice(0)))
	want.Equal(t, "a lone slice is a key frame", isKey, false)
}

func TestFillerIsExactAndAnotherDecoderTakesIt(t *testing.T) {
	var frames [][]byte
	for number := range 40 {
		size := []int{1000, 100, 50_000}[number%3]
		frames = append(frames, AppendFiller(nil, size, number%30 == 0))
		numberFiller(frames[number], number%30)
		want.Len(t, "the frame", frames[number], size)
	}
	const samples = 16 * 16 * 3 / 2
	want.True(t, "all are grey", bytes.Equal(ffmpegDecode(t, frames), bytes.Repeat([]byte{128}, len(frames)*samples)))
}

func TestTheConfigurationIsTheOneThatFFmpegWrites(t *testing.T) {
	for _, options := range []string{"-profile:v main", "-profile:v high"} {
		key := x264(t, options)[0]
		short := bytes.ReplaceAll(key, []byte(nal.StartCode), []byte(nal.StartCode[1:])) // or it keeps a zero
		file := ffmpeg(t, short, "-f h264 -i - -c copy -movflags frag_keyframe -f mp4")
		want.True(t, options, bytes.Contains(file, append([]byte("avcC"), configuration(key)...)))
	}
}

func TestAStoredKeyFrameGetsItsParameterSetsFromTheConfiguration(t *testing.T) {
	key := AppendFiller(nil, 0, true)
	for name, stored := range map[string][]byte{"ours": key, "another's": nal.Append(nil, fillerSlice(0))} {
		frame, err := restore([]byte("x"), storage.Store(nil, stored), configuration(key))
		want.NoError(t, err)
		want.Equal(t, name, fmt.Sprintf("%x", frame), fmt.Sprintf("%x", slices.Concat([]byte("x"), key)))
	}
}

func FuzzFrame(f *testing.F) {
	key := AppendFiller(nil, 0, true)
	f.Add(key, configuration(key))
	f.Add(x264(f, "-vf scale=48:48")[0], AppendFiller(nil, 0, false))
	f.Fuzz(func(t *testing.T, frame, other []byte) {
		size, isKey := KeyFrameSize(frame)
		want.Equal(t, "it has a size", size.X > 0 && size.Y > 0, isKey)
		_, _ = restore(nil, storage.Store(nil, frame), configuration(frame))
		_, _ = restore(nil, frame, other)
		var d decoder
		defer d.Close()
		for _, data := range [][]byte{frame, other} {
			if decoded, _ := d.Decode(data); decoded != nil {
				want.NoError(t, codec.CheckPicture(decoded))
			}
		}
	})
}

func FuzzParameters(f *testing.F) {
	f.Add(Codec.Format + ";max-fs=1;max-mbps=1e9;max-fr=3")
	f.Fuzz(func(t *testing.T, line string) {
		peer := codec.ParseParameters(line)
		want.Between(t, "macroblocks", limits(peer).Macroblocks, 1, codec.MaxPixels/(16*16))
		if format, ok := answer(peer); ok {
			want.Equal(t, "the fit of the answer", fit(codec.ParseParameters(format)), fit(peer))
		}
	})
}
