//go:build cgo && openh264

package h264

import (
	"errors"
	"image"
	"slices"
	"testing"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/codec/nal"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
	"github.com/vtpeer/vtpeer/internal/video/picture"
)

func planes(p *image.YCbCr) string {
	p = picture.Copy(nil, p)
	return string(slices.Concat(p.Y, p.Cb, p.Cr))
}

func decodeAll(t testing.TB, frames [][]byte) (pictures []string) {
	t.Helper()
	var d decoder
	defer d.Close()
	for _, frame := range frames {
		decoded, err := d.Decode(frame)
		want.NoError(t, err)
		pictures = append(pictures, planes(decoded))
	}
	return pictures
}

func TestWhatX264MakesIsDecodedExactlyAndAtOnce(t *testing.T) {
	for _, options := range []string{
		"-profile:v baseline -tune zerolatency -slices 3",
		"-profile:v main -bf 0 -level 6.2",
		"-bf 0 -b:v 300k -maxrate 300k -bufsize 300k -nal-hrd cbr",
		"-tune zerolatency -intra-refresh 1",
		"-bf 3 -partitions none", // OpenH264 2.3 is a little off in B-frames' partitions
	} {
		frames := x264(t, options)
		got, reference := decodeAll(t, frames), ffmpegDecode(t, frames)
		var wrong int
		for expected := range slices.Chunk(reference, len(got[0])) {
			if !slices.Contains(got, string(expected)) {
				wrong++
			}
		}
		want.Equal(t, "wrong pictures with "+options, wrong, 0)
	}
}

func TestAStreamBeyondOpenH264IsToldFromADamagedOne(t *testing.T) {
	var d decoder
	defer d.Close()
	for options, reason := range map[string]string{
		"-pix_fmt yuv420p10le": "profile 110", "-pix_fmt yuv444p": "profile 244", "-pix_fmt gray": "4:2:0",
		"-vf scale=160:120 -flags +ildct": "interlacing",
	} {
		for _, frame := range x264(t, options)[:2] {
			_, err := d.Decode(frame)
			want.True(t, options+" is unsupported", errors.Is(err, codec.ErrUnsupported))
			want.Error(t, err, reason)
		}
	}
	_, err := d.Decode(AppendFiller(nil, 0, true))
	want.NoError(t, err)
	_, err = d.Decode(nal.Append(nil, fillerSlice(5)))
	want.True(t, "a gap is damage", err != nil && !errors.Is(err, codec.ErrUnsupported))
}

func TestPicturesComeInTheColoursOfACall(t *testing.T) {
	const red = "-vf drawbox=c=red:t=fill,format=rgb24,scale=out_color_matrix="
	for _, options := range []string{
		"bt601", "bt709 -colorspace bt709", "bt709:out_range=pc -colorspace bt709 -color_range pc",
	} {
		luma := decodeAll(t, x264(t, red+options+" -pix_fmt yuv420p")[:1])[0][0]
		want.Between(t, "the luma of red in "+options, luma, 79, 83)
	}
}

// hostileSPS is of a picture of so many macroblocks, of which only the first is shown if it is cropped.
func hostileSPS(columns, rows, references int, cropped bool) []byte {
	var w nal.Writer
	w.Bits(8, referenced|spsUnit, baselineProfile, 0, highestLevel)
	w.Golomb(0, 0, 2, references)
	w.Bits(1, 0)
	w.Golomb(columns-1, rows-1)
	w.Bits(1, 1, 1, 1)
	if cropped {
		w.Golomb(0, 8*(columns-1), 0, 8*(rows-1))
	} else {
		w.Golomb(0, 0, 0, 0)
	}
	w.Bits(1, 0)
	return w.Unit()
}

func TestNoStreamMakesTheDecoderTakeMoreThanItsKeyFrameShows(t *testing.T) {
	var d decoder
	defer d.Close()
	for reason, sps := range map[string][]byte{
		"outside the limits": hostileSPS(1000, 1000, 1, false),
		"262144x16":          hostileSPS(1<<28+1, 1, 1, false),
		"cropped to 16x16":   hostileSPS(256, 144, 1, true),
		"16 references":      hostileSPS(256, 144, 16, false),
	} {
		_, err := d.Decode(nal.Append(nil, sps, fillerPPS(), fillerSlice(0)))
		want.Error(t, err, reason)
	}
	large := hostileSPS(256, 144, 1, false)
	for _, frame := range [][]byte{
		nal.Append(nil, fillerSPS(), large, fillerPPS(), fillerSlice(0)), nal.Append(nil, large, fillerPPS(), fillerSlice(1)),
	} {
		decoded, err := d.Decode(frame)
		want.NoError(t, err)
		want.Equal(t, "the size after a smuggled one", decoded.Rect.Size(), image.Pt(16, 16))
	}
	_, err := d.Decode(nal.Append(nil, fillerSlice(2), fillerSlice(3)))
	want.Error(t, err, "2 pictures")
}
