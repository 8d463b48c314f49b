//go:build cgo && openh264

package h264_test

import (
	"bytes"
	"fmt"
	"image"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	syntax "github.com/bluenviron/mediacommon/v2/pkg/codecs/h264"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/codec/h264"
	"github.com/vtpeer/vtpeer/internal/codec/nal"
	"github.com/vtpeer/vtpeer/internal/rtp/mtu"
	"github.com/vtpeer/vtpeer/internal/stream/reference"
	"github.com/vtpeer/vtpeer/internal/testutil/calltest"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
	"github.com/vtpeer/vtpeer/internal/video/colour"
	"github.com/vtpeer/vtpeer/internal/video/fidelity"
	"github.com/vtpeer/vtpeer/internal/video/picture"
)

const mainLine = "packetization-mode=1;profile-level-id=4d001f"

type testEncoder struct {
	codec.VideoEncoder
	t *testing.T
}

func newTestEncoder(t *testing.T, line string) testEncoder {
	e := testEncoder{h264.Codec.Video.NewEncoder(codec.ParseParameters(line)), t}
	t.Cleanup(e.Close)
	return e
}

func (e testEncoder) code(p *image.YCbCr, request codec.VideoRequest) codec.Frame {
	e.t.Helper()
	frame, err := e.Encode(p, request)
	want.NoError(e.t, err)
	want.Equal(e.t, "the header shows a key frame", h264.Codec.Frame(frame.Data).Key, frame.Key)
	frame.Data = slices.Clone(frame.Data)
	return frame
}

func TestTenRateChangesASecondTakeEffectAtOnceWithNoKeyFrame(t *testing.T) {
	e, camera := newTestEncoder(t, mainLine), calltest.Camera()
	var previous int
	for i := range 60 {
		rises := i/3%2 == 0
		aim := map[bool]float64{true: 4000, false: 1000}[rises]
		frame := e.code(camera(i), codec.VideoRequest{Aim: aim, Key: i == 59, Chained: true})
		want.Equal(t, "a key frame", frame.Key, i%59 == 0)
		if i%3 == 0 && i > 0 {
			want.Equal(t, fmt.Sprint("frame ", i, " grew"), len(frame.Data) > previous, rises)
		}
		previous = len(frame.Data)
	}
}

func TestFramesMeetTheirAimThroughASceneCut(t *testing.T) {
	const aim, frames = 2000, 90
	e, camera := newTestEncoder(t, mainLine), calltest.Camera()
	var turner picture.Turner
	var total int
	for i := range frames {
		size := len(e.code(turner.Turn(camera(i), picture.Orientation(i/45*2)), codec.VideoRequest{Aim: aim}).Data)
		want.AtMost(t, fmt.Sprint("frame ", i), size, 2*aim)
		total += size
	}
	want.Between(t, "the mean frame", total/frames, aim*9/10, aim*11/10)
}

func TestAStillSharpens(t *testing.T) {
	e, page := newTestEncoder(t, mainLine), calltest.Slide(1)
	for range 60 {
		e.code(page, codec.VideoRequest{Aim: 800})
	}
	want.AtLeast(t, "dB of the still", fidelity.Compare(page, e.Decoded()), 45)
}

func TestTheStreamHasThePeersProfileAndTellsItsColours(t *testing.T) {
	for id, profile := range map[string]byte{"42e01f": 66, "42001f": 66, "4d001f": 77, "640c1f": 100, "f4001f": 100} {
		key := newTestEncoder(t, "profile-level-id="+id).code(calltest.Slide(1), codec.VideoRequest{Aim: 5000})
		var sps syntax.SPS
		want.NoError(t, sps.Unmarshal(slices.Collect(nal.Units(key.Data))[0]))
		want.Equal(t, "the profile for "+id, sps.ProfileIdc, profile)
		want.Equal(t, "the matrix", colour.Matrix(sps.VUI.MatrixCoefficients), colour.BT601)
	}
}

func TestInModeZeroEachSliceFitsAPacket(t *testing.T) {
	e, camera := newTestEncoder(t, "profile-level-id=42e01f"), calltest.Camera()
	for i := range 5 {
		for unit := range nal.Units(e.code(camera(i), codec.VideoRequest{Aim: 8000}).Data) {
			want.AtMost(t, "a unit", len(unit), mtu.MaxPayload)
		}
	}
}

func TestAnySizeIsCodedAndANewOneStartsWithAKeyFrame(t *testing.T) {
	e, source := newTestEncoder(t, mainLine), calltest.Camera()(0)
	var scaler picture.Scaler
	for size, coded := range map[image.Point]image.Point{
		{1, 1}: {16, 16}, {33, 17}: {34, 18}, {1920, 1080}: {1920, 1080},
	} {
		p := scaler.Scale(source, size)
		for i := range 2 {
			frame := e.code(p, codec.VideoRequest{Aim: 50_000})
			want.Equal(t, "a key frame", frame.Key, i == 0)
			want.Equal(t, "the size", frame.Size, coded)
			want.AtLeast(t, fmt.Sprint("dB at ", size), fidelity.Compare(p, e.Decoded()), 35)
		}
	}
}

func TestNoiseNeverOutgrowsThePicture(t *testing.T) {
	for contrast, line := range map[uint64]string{255: mainLine, 254: h264.Codec.Format, 100: mainLine, 20: mainLine} {
		e, p, random := newTestEncoder(t, line), calltest.Slide(1), rand.NewChaCha8([32]byte{})
		for i := range 13 {
			for _, plane := range [][]byte{p.Y, p.Cb, p.Cr} {
				for at := 0; i >= 10 && at < len(plane); at++ {
					plane[at] = byte(random.Uint64() % 2 * contrast)
				}
			}
			want.Under(t, "a frame", len(e.code(p, codec.VideoRequest{Aim: 1e7}).Data), len(p.Y)*3/2)
		}
	}
}

func TestAFrameKeepsWithinItsLimits(t *testing.T) {
	e, camera := newTestEncoder(t, mainLine), calltest.Camera()
	for i := range 30 {
		request := codec.VideoRequest{Aim: 8000, Most: []int{1500, 4000, 9000}[i%3], Chained: true}
		frame := e.code(camera(i), request)
		want.Between(t, "the frame", len(frame.Data), 1, request.Most)
		want.Equal(t, "a key frame", frame.Key, i == 0)
	}
}

// lossyCall takes frames back and loses others, and recovers as package reference does.
type lossyCall struct {
	testEncoder
	random  *rand.Rand
	layers  int
	chained bool

	position int
	anchor   codec.Slot
	// candidate is the number of the frame in the other slot, or zero.
	candidate int64
	broken    bool

	received map[int64]bool
	frames   [][]byte
	pictures []string
	keys     int
}

func (c *lossyCall) request() codec.VideoRequest {
	r := codec.VideoRequest{Aim: 400, Most: 1e6, Chained: c.chained, Layers: c.layers}
	switch spare := 1 + reference.Slots - c.anchor; {
	case c.broken && c.random.IntN(3) == 0:
		r.From, r.Keep = c.anchor, spare
	case codec.LayerAt(c.position, c.layers) > 0:
		r.Layer = codec.LayerAt(c.position, c.layers)
	case c.candidate == 0 && c.anchor > 0 && !c.chained:
		r.Keep = spare
	}
	return r
}

func (c *lossyCall) send(p *image.YCbCr) {
	if c.received[c.candidate] && c.random.IntN(2) == 0 {
		c.anchor, c.candidate = 1+reference.Slots-c.anchor, 0
	}
	request := c.request()
	frame := c.code(p, request)
	if !frame.Key && c.random.IntN(8) == 0 {
		want.NoError(c.t, c.Undo())
		return
	}
	c.position++
	if frame.Layer == 0 {
		c.position = 1
	}
	if request.Keep > 0 {
		c.candidate, c.broken = frame.Number, c.broken && request.From == codec.Previous
	}
	if frame.Key {
		c.anchor, c.keys = 1, c.keys+1
	} else if !c.received[frame.References[0]] || !c.chained && c.random.IntN(10) == 0 {
		c.broken = c.broken || frame.Layer == 0
		return
	}
	c.received[frame.Number] = true
	c.frames, c.pictures = append(c.frames, frame.Data), append(c.pictures, h264.Planes(c.Decoded()))
}

func TestAFrameNeedsOnlyTheReferencesThatItNames(t *testing.T) {
	camera := calltest.Camera()
	var scaler picture.Scaler
	var clip []*image.YCbCr
	for i := range 150 {
		clip = append(clip, picture.Copy(nil, scaler.Scale(camera(i), image.Pt(96, 64))))
	}
	for seed := range 6 {
		c := lossyCall{
			testEncoder: newTestEncoder(t, mainLine), random: rand.New(rand.NewPCG(uint64(seed), 0)),
			layers: 1 + seed%3, chained: seed >= 3, received: map[int64]bool{},
		}
		for _, p := range clip {
			c.send(p)
		}
		name := fmt.Sprintf("with %d layers, chained %v: ", c.layers, c.chained)
		want.Equal(t, name+"key frames", c.keys, 1)
		want.AtLeast(t, name+"frames that came", len(c.frames), len(clip)/2)
		want.True(t, name+"OpenH264 sees what was coded", slices.Equal(h264.DecodeAll(t, c.frames), c.pictures))
		want.True(t, name+"ffmpeg does", bytes.Equal(h264.FFmpegDecode(t, c.frames), []byte(strings.Join(c.pictures, ""))))
	}
}

func TestARecoveryFrameIsFarBetterThanAKeyFrame(t *testing.T) {
	after := func(last codec.VideoRequest) float64 {
		e, camera := newTestEncoder(t, mainLine), calltest.Camera()
		for i := range 40 {
			e.code(camera(i), codec.VideoRequest{Aim: 1500, Keep: codec.Slot(1 + i%2)})
		}
		e.code(camera(40), last)
		return fidelity.Compare(camera(40), e.Decoded())
	}
	gain := after(codec.VideoRequest{Aim: 1500, From: 1, Keep: 2}) - after(codec.VideoRequest{Aim: 1500, Key: true})
	want.AtLeast(t, "dB gained", gain, 2)
}
