package lattice

import (
	"errors"
	"image"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/pion/rtcp"
	"pgregory.net/rapid"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/codec/vp8"
	"github.com/vtpeer/vtpeer/internal/mediaio/source/scene"
	"github.com/vtpeer/vtpeer/internal/video/fidelity"
	"github.com/vtpeer/vtpeer/internal/video/picture"
)

const interval = time.Second / 30

var shapes = rapid.SampledFrom([]Shape{TwoByTwo, TwoByOne})

func noise(size image.Point, seed uint64) *image.YCbCr {
	p := picture.Reuse(nil, size)
	random := rand.NewChaCha8([32]byte{byte(seed)})
	for _, plane := range picture.Planes(p) {
		_, _ = random.Read(plane.Pixels)
	}
	return p
}

func subset(all Pictures, mask int) (some Pictures) {
	for i := range all {
		if mask&(1<<i) != 0 {
			some[i] = all[i]
		}
	}
	return some
}

func TestEverySubsetGivesAFullPictureWithItsOwnPixelsUntouched(t *testing.T) {
	var merger Merger
	rapid.Check(t, func(t *rapid.T) {
		side := rapid.IntRange(1, 21)
		shape, size := shapes.Draw(t, "shape"), image.Pt(side.Draw(t, "width"), side.Draw(t, "height"))
		for mask := 1; mask < 1<<shape.Count(); mask++ {
			var lattices Pictures
			whole := noise(size, uint64(mask))
			shape.Split(whole, &lattices)
			merged := merger.Merge(shape, size, subset(lattices, mask))
			if err := codec.CheckPicture(merged); err != nil {
				t.Fatal(err)
			}
			if merged.Rect != whole.Rect {
				t.Fatalf("got %v", merged.Rect)
			}
			for p, want := range picture.Planes(whole) {
				for y := range want.Size.Y {
					for x, pixel := range want.Row(y) {
						lattice := shape.Count() - 1 - y%shape.Down*shape.Across - x%shape.Across
						if got := picture.Planes(merged)[p].Row(y)[x]; mask&(1<<lattice) != 0 && got != pixel {
							t.Fatalf("subset %b, plane %d at %d,%d: got %d, want %d", mask, p, x, y, got, pixel)
						}
					}
				}
			}
		}
	})
}

func TestGapsAreFilledAlongEdgesOrFromAStillPast(t *testing.T) {
	size := image.Pt(32, 32)
	for name, isBright := range map[string]func(x, y int) bool{
		"upright": func(x, _ int) bool { return x > 14 }, "level": func(_, y int) bool { return y > 14 },
		"falling": func(x, y int) bool { return x > y }, "rising": func(x, y int) bool { return x+y > 31 },
	} {
		whole := picture.Reuse(nil, size)
		for i := range whole.Y {
			if isBright(i%32, i/32) {
				whole.Y[i] = 200
			}
		}
		var lattices Pictures
		TwoByTwo.Split(whole, &lattices)
		for missing := range 4 {
			merged := new(Merger).Merge(TwoByTwo, size, subset(lattices, 15&^(1<<missing)))
			for y := 1; y < 31; y++ {
				got, want := picture.Planes(merged)[0].Row(y)[1:31], whole.Y[32*y+1:][:30]
				if !slices.Equal(got, want) {
					t.Errorf("%s edge without lattice %d, row %d: %v", name, missing, y, got)
				}
			}
		}
	}
	var merger Merger
	var lattices Pictures
	whole := noise(size, 1)
	TwoByTwo.Split(whole, &lattices)
	merger.Merge(TwoByTwo, size, lattices)
	merged := merger.Merge(TwoByTwo, size, subset(lattices, 8))
	if !reflect.DeepEqual(picture.Copy(nil, merged), whole) {
		t.Error("a still picture lost detail")
	}
}

type place struct{ lattice, frame, segment, sentAt int }

func (p place) sharesSegment(other place) bool {
	return p.lattice == other.lattice && p.segment == other.segment
}

// send returns pictures in the order of sending, as runs of one segment of one lattice.
func send(count int, lengths []int) (segments [][]place) {
	var v interleaver[place]
	frame := 0
	for segment, length := range lengths {
		for range length {
			v.begin(count, length)
			pictures := make([]place, count)
			for i := range pictures {
				pictures[i] = place{i, frame, segment, 0}
			}
			for _, p := range v.push(pictures) {
				if n := len(segments); n == 0 || !segments[n-1][0].sharesSegment(p) {
					segments = append(segments, nil)
				}
				p.sentAt = frame
				segments[len(segments)-1] = append(segments[len(segments)-1], p)
			}
			frame++
		}
	}
	return segments
}

var segmentLengths = rapid.SliceOfN(rapid.IntRange(1, 7), 12, 30)

func TestIntervalsKeepTheirRules(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p, lengths := shapes.Draw(t, "shape").Count(), segmentLengths.Draw(t, "lengths")
		segments := send(p, lengths)
		for k := 1 - p; k+p <= len(lengths); k++ {
			for lattice := max(0, -k); lattice < p; lattice++ {
				got := segments[0]
				segments = segments[1:]
				if len(got) != lengths[k+lattice] {
					t.Fatalf("interval %d has only %v", k, got)
				}
				if !got[0].sharesSegment(place{lattice: lattice, segment: k + lattice}) {
					t.Fatalf("interval %d has %v in the place of lattice %d", k, got, lattice)
				}
				for i, picture := range got {
					if picture.frame != got[0].frame+i {
						t.Fatalf("interval %d is out of order: %v", k, got)
					}
					if wait := picture.sentAt - picture.frame; wait < 0 || wait > p*slices.Max(lengths) {
						t.Fatalf("interval %d has %v", k, got)
					}
				}
			}
		}
	})
}

func TestThreeSegmentsCostAFrameOneLatticeAndNineLeaveItOne(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		segments := send(4, segmentLengths.Draw(t, "lengths"))[6:] // the first intervals are not whole
		for burst, most := range map[int]int{3: 1, 9: 3} {
			lost := map[int]int{}
			start := rapid.IntRange(0, len(segments)-burst).Draw(t, "start")
			for _, p := range slices.Concat(segments[start:][:burst]...) {
				lost[p.frame]++
				if lost[p.frame] > most {
					t.Fatalf("a burst of %d segments cost frame %d %d lattices", burst, p.frame, lost[p.frame])
				}
			}
		}
	})
}

func TestTheSegmentFollowsTheBurstAndTheShiftIsAsPlanned(t *testing.T) {
	const frame = 33334 * time.Microsecond
	for burst, want := range map[time.Duration][2]int{0: {1, 1}, 75: {1, 5}, 80: {2, 5}, 300: {4, 18}} {
		length := burst * time.Millisecond
		if got := [2]int{TwoByTwo.SegmentFor(length, frame), TwoByOne.SegmentFor(length, frame)}; got != want {
			t.Errorf("%d ms: got %v, want %v", burst, got, want)
		}
	}
	for _, length := range []int{1, 4} {
		longest := 0
		for _, p := range slices.Concat(send(4, slices.Repeat([]int{length}, 9))...) {
			longest = max(longest, p.sentAt-p.frame)
		}
		if longest != 3*length {
			t.Errorf("segments of %d wait up to %d frames", length, longest)
		}
	}
}

// path codes the test scene, with feedback that takes 600 ms.
type path struct {
	t       *testing.T
	encoder Encoder
	decoder Decoder
	frames  int
	sent    []Coded
	// arrived has the pictures of each frame, which is shown once its last is due.
	arrived  map[uint16][]Coded
	feedback []Feedback
	draw     func(frame int) *image.YCbCr
}

// painted keeps each picture for all tests, since painting takes longer than coding.
var painted = map[int]*image.YCbCr{}

func newPath(t *testing.T, config Config) *path {
	painter := scene.NewPainter()
	p := &path{t: t, encoder: Encoder{Config: config}, arrived: map[uint16][]Coded{}}
	p.draw = func(frame int) *image.YCbCr {
		if painted[frame] == nil {
			view := *painter.Draw(int64(frame))
			view.Y, view.Rect.Max = view.Y[300*view.YStride:], image.Pt(161, 121)
			view.Cb, view.Cr = view.Cb[150*view.CStride:], view.Cr[150*view.CStride:]
			painted[frame] = picture.Copy(nil, &view)
		}
		return painted[frame]
	}
	t.Cleanup(p.encoder.Close)
	t.Cleanup(p.decoder.Close)
	return p
}

// run returns how many lattices each frame had. Whatever is shown must be near its source.
func (p *path) run(frames int, lost bool) (counts []int) {
	for range frames {
		if len(p.feedback) > 18 {
			p.encoder.OnFeedback(p.feedback[len(p.feedback)-18])
		}
		due, _, err := p.encoder.Encode(p.draw(p.frames), time.Duration(p.frames)*interval, interval, 1500)
		if err != nil {
			p.t.Fatal(err)
		}
		for _, c := range due {
			p.sent = append(p.sent, c)
			if !lost {
				p.arrived[c.Number] = append(p.arrived[c.Number], c)
			}
		}
		p.frames++
		number := p.frames - (p.encoder.Shape.Count()-1)*max(1, p.encoder.Segment)
		for _, c := range p.arrived[uint16(number)] {
			side, err := ParseSide(c.Append(nil))
			if err := errors.Join(err, p.decoder.Add(side, c.Data)); err != nil {
				p.t.Fatalf("%+v: %v", c.Side, err)
			}
		}
		frame := p.encoder.last
		frame.Number = uint16(number)
		shown, count := p.decoder.Merge(frame)
		if count > 0 && fidelity.Compare(p.draw(number-1), shown) < 22 {
			p.t.Fatalf("frame %d is corrupt", number)
		}
		counts, p.feedback = append(counts, count), append(p.feedback, p.decoder.Feedback())
	}
	return counts
}

func TestABurstHoldsFewFramesAndHealsWithNoRoundTrip(t *testing.T) {
	for _, c := range []struct {
		Config
		burst, held, healed int
	}{
		{Config{Shape: TwoByTwo}, 3, 2, 8},
		{Config{Shape: TwoByTwo, Protect: true, Prefilter: true}, 3, 1, 10},
		{Config{Shape: TwoByTwo, Segment: 4}, 9, 0, 17},
		{Config{Shape: TwoByOne, Segment: 5}, 2, 2, 11},
	} {
		p := newPath(t, c.Config)
		p.run(20, false)
		for range 8 {
			counts := append(p.run(c.burst, true), p.run(24, false)...)
			p.run(1+c.burst%2, false) // so that bursts fall at every point of the cycle
			held := len(slices.DeleteFunc(slices.Clone(counts), func(count int) bool { return count > 0 }))
			if held > c.held {
				t.Errorf("%+v: %d frames were held", c, held)
			}
			if slices.Min(counts) == c.Shape.Count() {
				t.Errorf("%+v: the burst hit nothing", c)
			}
			if slices.Min(counts[c.burst+c.healed:]) < c.Shape.Count() {
				t.Errorf("%+v: frames had %v lattices", c, counts)
			}
		}
		if keys := slices.DeleteFunc(p.sent, func(c Coded) bool { return c.From != 0 }); len(keys) != c.Shape.Count() {
			t.Errorf("%+v: %d key frames", c, len(keys))
		}
		if anchor := int(p.encoder.chains[0].anchor); anchor < p.frames-100 {
			t.Errorf("%+v: the anchor is still %d", c, anchor)
		}
	}
}

func TestRefreshesAreSpreadAndProtectionCostsNoMoreOfThem(t *testing.T) {
	for protect, want := range map[bool][4]int{false: {12, 12, 12, 12}, true: {24, 8, 8, 8}} {
		p := newPath(t, Config{Shape: TwoByTwo, Protect: protect})
		p.run(10, false)
		var refreshes [4]int
		for range 48 {
			p.sent = nil
			p.run(1, false)
			together := slices.DeleteFunc(p.sent, func(c Coded) bool { return c.From == vp8.Last })
			for _, c := range together {
				refreshes[c.Lattice]++
			}
			if len(together) != 1 && !protect || len(together) > 2 {
				t.Errorf("an interval has %d refreshes", len(together))
			}
		}
		if refreshes != want {
			t.Errorf("protect %v: %v refreshes", protect, refreshes)
		}
	}
}

func TestAnIndependentSegmentDecodesWithNothingBeforeIt(t *testing.T) {
	const length = 3
	p := newPath(t, Config{Shape: TwoByTwo, Segment: length, Independent: true})
	p.run(30, true)
	for lattice := range 4 {
		own := slices.DeleteFunc(slices.Clone(p.sent), func(c Coded) bool { return c.Lattice != lattice })
		for segment := range slices.Chunk(own, length) {
			var d Decoder
			for _, c := range segment {
				err := d.Add(c.Side, c.Data)
				if _, count := d.Merge(c.Side); count != 1 {
					t.Errorf("frame %d of lattice %d was not decoded: %v", c.Number, lattice, err)
				}
			}
			d.Close()
		}
	}
}

func TestALostKeyFrameIsSentAgainOnce(t *testing.T) {
	p := newPath(t, Config{Shape: TwoByTwo})
	p.run(2, true)
	counts := p.run(60, false)
	if counts[10] != 2 {
		t.Errorf("before the feedback, a frame had %d lattices", counts[10])
	}
	if slices.Min(counts[30:]) != 4 {
		t.Errorf("frames had %v lattices", counts)
	}
	if keys := slices.DeleteFunc(p.sent, func(c Coded) bool { return c.From != 0 }); len(keys) != 6 {
		t.Errorf("%d key frames", len(keys))
	}
}

// checkering is the mean part of a pixel that alternates from one to the next, both ways.
func checkering(p *image.YCbCr) (mean float64) {
	luma := picture.Planes(p)[0]
	for y := 0; y+1 < luma.Size.Y; y += 2 {
		for x, upper, lower := 0, luma.Row(y), luma.Row(y+1); x+1 < luma.Size.X; x += 2 {
			mean += math.Abs(float64(upper[x]) - float64(upper[x+1]) - float64(lower[x]) + float64(lower[x+1]))
		}
	}
	return mean / float64(luma.Size.X*luma.Size.Y)
}

func TestTheLatticesErrorsMakeNoGrid(t *testing.T) {
	e, painter := Encoder{Config: Config{Shape: TwoByTwo}}, scene.NewPainter()
	defer e.Close()
	var decoded Pictures
	for frame := range 12 {
		if _, _, err := e.Encode(painter.Draw(int64(frame)), 0, interval, 2500); err != nil {
			t.Fatal(err)
		}
	}
	for i := range decoded {
		decoded[i] = e.chains[i].encoder.Decoded()
	}
	source, raw, shown := painter.Draw(11), new(Merger).Merge(TwoByTwo, e.last.Size, decoded), e.Decoded()
	if before, after := checkering(raw), checkering(shown); after > before/2 {
		t.Errorf("checkering of %.2f became %.2f", before, after)
	}
	if before, after := fidelity.Compare(source, raw), fidelity.Compare(source, shown); after < before-0.3 {
		t.Errorf("%.1f dB became %.1f", before, after)
	}
}

var good = Side{
	Shape: TwoByTwo, Lattice: 1, Size: image.Pt(31, 32), Number: 9, Reference: 9,
	References: vp8.References{To: allBuffers}, Quantizer: 7, Age: 66 * time.Millisecond,
}

func TestSideInformationThatMakesNoSenseIsRefused(t *testing.T) {
	const stored = "\x01\xa5\x07\x07\x00\x09\x00\x09\x00\x1f\x00\x20\x02\x94"
	if got, err := ParseSide([]byte(stored)); got != good {
		t.Errorf("read %+v, %v", got, err)
	}
	if got := good.Append(nil); string(got) != stored {
		t.Errorf("wrote %x", got)
	}
	for name, change := range map[string][2]byte{
		"version": {0, 2}, "shape": {1, 0xf5}, "position": {1, 0xa6}, "lattice": {1, 0x9c}, "references": {2, 0x37},
		"buffers": {2, 0x16}, "quantizer": {3, 64}, "no width": {9, 0}, "height": {10, 0xff}, "age": {12, 0xff},
	} {
		data := []byte(stored)
		data[change[0]] = change[1]
		if _, err := ParseSide(data); !errors.Is(err, ErrSide) {
			t.Errorf("%s: got %v", name, err)
		}
	}
	var d Decoder
	defer d.Close()
	wrongSize := good
	wrongSize.Size.X = 64
	key := vp8.AppendFiller(nil, 0, true)
	if err := d.Add(wrongSize, key); !errors.Is(err, ErrSide) {
		t.Errorf("a picture of another size gave %v", err)
	}
	if err := d.Add(good, vp8.AppendFiller(nil, 0, false)); !errors.Is(err, ErrSide) {
		t.Errorf("a picture that is no key frame gave %v", err)
	}
	if err := d.Add(good, key); err != nil {
		t.Errorf("the right picture gave %v", err)
	}
}

func FuzzDecoder(f *testing.F) {
	f.Add(good.Append(nil), good.Append(nil), vp8.AppendFiller(nil, 0, false))
	f.Fuzz(func(t *testing.T, first, second, frame []byte) {
		var d Decoder
		defer d.Close()
		for i, data := range [][]byte{first, second} {
			if side, err := ParseSide(data); err == nil && side.Size.X*side.Size.Y < 1e5 {
				_ = d.Add(side, [][]byte{vp8.AppendFiller(nil, 0, true), frame}[i])
				if shown, count := d.Merge(side); count > 0 && shown.Rect.Size() != side.Size {
					t.Fatalf("%+v gave %v", side, shown.Rect)
				}
			}
		}
		held, _ := ParseFeedback(&rtcp.ApplicationDefined{SubType: version, Name: packetName, Data: frame}, 0)
		if again, _ := ParseFeedback(held.Packet(0), 0); again != held {
			t.Fatalf("%+v became %+v", held, again)
		}
	})
}
