package record

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/abema/go-mp4"

	"github.com/vtpeer/vtpeer/internal/codec/vp8"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

// boxesAt returns the fields of all boxes that have a path.
func boxesAt[Fields mp4.IBox](t *testing.T, file []byte, path ...string) (found []Fields) {
	t.Helper()
	var types mp4.BoxPath
	for _, name := range path {
		types = append(types, mp4.StrToBoxType(name))
	}
	boxes, err := mp4.ExtractBoxWithPayload(bytes.NewReader(file), nil, types)
	check(t, err)
	for _, b := range boxes {
		found = append(found, b.Payload.(Fields))
	}
	return found
}

func TestMP4HoldsAPictureUntilTheNext(t *testing.T) {
	c := newCall(t, "a.mp4")
	c.receive(pictures(0, 500*ms, 0), pictures(9*time.Second, 9500*ms, 0))
	check(t, c.Close())
	var until uint64
	starts := boxesAt[*mp4.Tfdt](t, c.content(), "moof", "traf", "tfdt")
	for i, run := range boxesAt[*mp4.Trun](t, c.content(), "moof", "traf", "trun") {
		want.Equal(t, "where a fragment begins", starts[i].BaseMediaDecodeTimeV1, until)
		for _, entry := range run.Entries {
			until += uint64(entry.SampleDuration)
		}
	}
	want.Between(t, "the end, in seconds", float64(until)/float64(vp8.Codec.ClockRate), 9.5, 9.6)
}

func TestMP4IndexesEachKeyFrameAndStatesItsDuration(t *testing.T) {
	c := newCall(t, "a.mp4")
	c.receive(pictures(0, 10*time.Second, 0), speech(0, 10*time.Second, 150*ms))
	check(t, c.Close())
	file := c.content()
	index := file[len(file)-int(binary.BigEndian.Uint32(file[len(file)-fieldSize:])):]
	points := boxesAt[*mp4.Tfra](t, index, "mfra", "tfra")[0].Entries
	want.Len(t, "seek points", points, 3)
	for i, point := range points {
		want.Equal(t, "a point's time", point.TimeV1, uint64(4*i)*uint64(vp8.Codec.ClockRate))
		first := boxesAt[*mp4.Trun](t, file[point.MoofOffsetV1:], "moof", "traf", "trun")[0].Entries[0]
		want.Equal(t, "the flags of the sample there", first.SampleFlags, keySample)
	}
	want.Equal(t, "the duration", boxesAt[*mp4.Mehd](t, file, "moov", "mvex", "mehd")[0].FragmentDurationV1, 10_000)
	sought := c.decodedTimes("-read_intervals", "9")["video"]
	fromKeyFrame := steps(8*time.Second, 10*time.Second, frameInterval)
	want.Equal(t, "what follows a seek", fmt.Sprint(sought), fmt.Sprint(fromKeyFrame))
}

func TestMP4TakesATrackThatStartsLate(t *testing.T) {
	c := newCall(t, "a.mp4")
	video := pictures(7300*ms, 9*time.Second, 0)
	c.receive(video, speech(0, 9*time.Second, 0))
	check(t, c.Close())
	want.Equal(t, "the times", fmt.Sprint(c.decodedTimes()["video"]), fmt.Sprint(timesOf(video)))
}

// torn is a file to which only a part of a large write gets through, once it has a size.
type torn struct {
	*os.File
	size int64
}

func (f torn) WriteAt(data []byte, offset int64) (int, error) {
	if offset < f.size || len(data) <= boxHeaderSize {
		return f.File.WriteAt(data, offset)
	}
	count, _ := f.File.WriteAt(data[:len(data)*9/10], offset)
	return count, io.ErrShortWrite
}

func TestMP4DecodesWhenAWriteIsCutShort(t *testing.T) {
	c := newCall(t, "a.mp4")
	c.format = newMP4(torn{c.file, mp4HeaderRoom + 2000})
	c.receive(pictures(0, 3*time.Second, 0), speech(0, 3*time.Second, 0))
	want.Error(t, c.Close(), "short write")
	want.AtLeast(t, "the last picture", slices.Max(c.decodedTimes()["video"]), 500*ms)
}

func TestMP4HoldsLittleWhereTimesStandStill(t *testing.T) {
	for _, bytes := range []int{0, 1 << 20} {
		video, err := newMP4(discard{}).(*mp4File).addTrack(&track{number: videoTrack, Codec: vp8.Codec})
		check(t, err)
		frame := vp8.Codec.Frame(vp8.AppendFiller(nil, bytes, false))
		for range min(3*maxFragmentSamples, 3*maxFragmentBytes/len(frame.Data)) {
			check(t, video.writeFrame(frame, 0))
		}
		want.Under(t, "samples held", len(video.(*mp4Track).held), maxFragmentSamples)
		want.Under(t, "bytes held", video.(*mp4Track).bytes, maxFragmentBytes)
	}
}
