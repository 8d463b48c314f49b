package record

import (
	"bytes"
	"cmp"
	"image"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/at-wat/ebml-go"
	"github.com/at-wat/ebml-go/webm"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/codec/opus"
	"github.com/vtpeer/vtpeer/internal/codec/vp8"
)

// spokenPacket is told from the silence in gaps by its bytes.
var spokenPacket = []byte{0xf8, 0xff, 0xfe, 0}

// arrival is a frame of some time, and when the recorder gets it.
type arrival struct {
	codec.Frame
	at, arrives time.Duration
}

// pictures have a key frame at every whole second that 4 divides, and at the start.
func pictures(from, to, lag time.Duration) (arrivals []arrival) {
	for _, at := range steps(from, to, frameInterval) {
		data := vp8.AppendFiller(nil, 0, at == from || at%(4*time.Second) == 0)
		arrivals = append(arrivals, arrival{codec.Frame{Codec: vp8.Codec, Data: data}, at, at + lag})
	}
	return arrivals
}

func speech(from, to, lag time.Duration) (arrivals []arrival) {
	for _, at := range steps(from, to, codec.PacketDuration) {
		arrivals = append(arrivals, arrival{codec.Frame{Codec: opus.Codec, Data: spokenPacket}, at, at + lag})
	}
	return arrivals
}

func (c *call) receive(tracks ...[]arrival) {
	arrivals := slices.Concat(tracks...)
	slices.SortStableFunc(arrivals, func(a, b arrival) int { return cmp.Compare(a.arrives, b.arrives) })
	for _, a := range arrivals {
		c.WriteFrame(a.Frame, a.at)
	}
}

// stored is a file as ebml-go reads it.
type stored struct {
	all, video, sound, spoken []time.Duration
	clusters                  []webm.Cluster
	cues                      []webm.CuePoint
}

func (c *call) stored() (s stored) {
	var cluster int64
	note := func(element *ebml.Element) {
		switch element.Type {
		case ebml.ElementTimecode:
			cluster = int64(element.Value.(uint64))
		case ebml.ElementSimpleBlock, ebml.ElementBlock:
			b := element.Value.(ebml.Block)
			s.add(b, time.Duration(cluster+int64(b.Timecode))*ms)
		}
	}
	var file struct{ Segment webm.Segment }
	content := bytes.NewReader(c.content())
	check(c.t, ebml.Unmarshal(content, &file, ebml.WithIgnoreUnknown(true), ebml.WithElementReadHooks(note)))
	s.clusters = file.Segment.Cluster
	if file.Segment.Cues != nil {
		s.cues = file.Segment.Cues.CuePoint
	}
	return s
}

func (s *stored) add(b ebml.Block, at time.Duration) {
	s.all = append(s.all, at)
	if b.TrackNumber == videoTrack {
		s.video = append(s.video, at)
		return
	}
	s.sound = append(s.sound, at)
	if bytes.Equal(b.Data[0], spokenPacket) {
		s.spoken = append(s.spoken, at)
	}
}

func skipIfShort(t *testing.T) {
	t.Helper()
	if testing.Short() {
		t.Skip("it has one goroutine, and is slow under the race detector")
	}
}

func timesOf(arrivals []arrival) (times []time.Duration) {
	for _, a := range arrivals {
		times = append(times, a.at)
	}
	return times
}

func TestWebMIsInTimeOrderAndKeepsEveryTime(t *testing.T) {
	skipIfShort(t)
	const s = time.Second
	for name, test := range map[string]struct{ video, sound []arrival }{
		"video alone":   {pictures(40*s, 42*s, 0), nil},
		"sound alone":   {nil, speech(40*s, 42*s, 0)},
		"lagging video": {pictures(0, 12*s, 3900*ms), speech(0, 12*s, 0)},
		"lagging sound": {pictures(0, 12*s, 0), speech(0, 12*s, 3900*ms)},
		"late video":    {pictures(7300*ms, 9*s, 70*ms), speech(0, 9*s, 0)},
		"late sound":    {pictures(0, 42*s, 0), speech(41300*ms, 42*s, 70*ms)},
		"video ends":    {pictures(0, s, 70*ms), speech(0, 40*s, 0)},
		"sound ends":    {pictures(0, 12*s, 0), speech(0, s, 70*ms)},
		"video pauses":  {append(pictures(0, s, 70*ms), pictures(9*s, 10*s, 70*ms)...), speech(0, 10*s, 0)},
		"sound pauses":  {pictures(0, 10*s, 0), append(speech(13*ms, s, 0), speech(9013*ms, 10*s, 0)...)},
		"both pause": {
			append(pictures(0, s, 0), pictures(39*s, 40*s, 0)...),
			append(speech(0, s, 70*ms), speech(39*s, 40*s, 70*ms)...),
		},
	} {
		t.Run(name, func(t *testing.T) {
			c := newCall(t, "call.webm")
			c.receive(test.video, test.sound)
			killed := c.stored()
			check(t, c.Close())
			for _, got := range []stored{killed, c.stored()} {
				if !slices.IsSorted(got.all) {
					t.Error("blocks go back in time")
				}
				if !slices.Equal(got.video, timesOf(test.video)) {
					t.Errorf("the video is at %v", got.video)
				}
				if !slices.Equal(got.spoken, timesOf(test.sound)) {
					t.Errorf("the sound is at %v", got.spoken)
				}
				for i := 1; i < len(got.sound); i++ {
					if got.sound[i]-got.sound[i-1] != codec.PacketDuration {
						t.Fatalf("the sound goes from %v to %v", got.sound[i-1], got.sound[i])
					}
				}
			}
		})
	}
}

func TestWebMDelaysATrackThatLagsTooFarAndKeepsItsPace(t *testing.T) {
	const end = 30 * time.Second
	c := newCall(t, "call.webm")
	c.receive(pictures(0, end, 0), speech(0, end-10*time.Second, 10*time.Second))
	got := c.stored()
	if !slices.IsSorted(got.all) {
		t.Error("blocks go back in time")
	}
	if first := got.spoken[0]; !slices.Equal(got.spoken, steps(first, first+20*time.Second, codec.PacketDuration)) {
		t.Errorf("the sound is at %v", got.spoken)
	}
}

func TestWebMLosesNothingAndStaysInOrderWhateverTheTimes(t *testing.T) {
	skipIfShort(t)
	for seed := range uint64(20) {
		random := rand.New(rand.NewPCG(seed, 0))
		video, sound := pictures(0, 6*time.Second, 0), speech(0, 2*time.Second, 0)
		for _, track := range [][]arrival{video, sound} {
			var step time.Duration
			for i := range track {
				if random.IntN(20) == 0 {
					step = time.Duration(random.Int64N(int64(20*time.Second))) - 5*time.Second
				}
				track[i].at += step
			}
		}
		c := newCall(t, "call.webm")
		c.receive(video, sound)
		check(t, c.Close())
		got := c.stored()
		if !slices.IsSorted(got.all) {
			t.Errorf("seed %d: blocks go back in time", seed)
		}
		if kept, want := len(got.video)+len(got.spoken), len(video)+len(sound); kept != want {
			t.Errorf("seed %d: %d of %d blocks are kept", seed, kept, want)
		}
	}
}

func TestWebMRemembersLittleOfAnyStream(t *testing.T) {
	skipIfShort(t)
	for _, frame := range []struct {
		bytes, count int
		interval     time.Duration
	}{{1 << 20, 40, ms}, {0, 12_000, 0}, {0, 1000, time.Second}} {
		file := newMatroskaFile(discard{}, webmType)
		video, err := file.addTrack(&track{number: videoTrack, Codec: vp8.Codec})
		check(t, err)
		data := vp8.AppendFiller(nil, frame.bytes, false)
		for i := range time.Duration(frame.count) {
			check(t, video.writeFrame(codec.Frame{Codec: vp8.Codec, Data: data}, i*frame.interval))
		}
		if file.clusters.bytes > reorderBytes {
			t.Errorf("%v: %d bytes are kept", frame, file.clusters.bytes)
		}
		if blocks := len(file.clusters.recent); blocks > int((reorderSpan+settleStep)/ms) {
			t.Errorf("%v: %d blocks are kept", frame, blocks)
		}
	}
}

func TestWebMHasAClusterAndACueAtEachKeyFrame(t *testing.T) {
	c := newCall(t, "call.webm")
	c.receive(pictures(0, 10*time.Second, 0), speech(0, 10*time.Second, 150*ms))
	check(t, c.Close())
	got := c.stored()
	if len(got.clusters) != 3 || len(got.cues) != 3 {
		t.Fatalf("there are %d clusters and %d cues", len(got.clusters), len(got.cues))
	}
	for i, cue := range got.cues {
		if cue.CueTime != uint64(4000*i) {
			t.Errorf("cue %d is for %d ms", i, cue.CueTime)
		}
		var there struct{ Cluster []webm.Cluster }
		rest := c.content()[c.format.(*matroskaFile).header.start().Len()+int(cue.CueTrackPositions[0].CueClusterPosition):]
		check(t, ebml.Unmarshal(bytes.NewReader(rest), &there))
		if there.Cluster[0].Timecode != cue.CueTime {
			t.Errorf("cue %d leads to %d ms", i, there.Cluster[0].Timecode)
		}
		if first := there.Cluster[0].SimpleBlock[0]; first.TrackNumber != videoTrack || !first.Keyframe {
			t.Errorf("cue %d leads to no key frame", i)
		}
	}
}

func TestWebMLeavesNoHoleBeforeAKeyFrame(t *testing.T) {
	for _, resumed := range []time.Duration{1100 * ms, 9 * time.Second, 50 * time.Second} {
		c := newCall(t, "call.webm")
		c.receive(pictures(0, time.Second, 0), pictures(resumed, resumed+200*ms, 0), speech(0, resumed, 0))
		groups := c.stored().clusters[0].BlockGroup
		if len(groups) != 1 {
			t.Fatalf("%d pictures state a duration", len(groups))
		}
		if until := 900*ms + time.Duration(groups[0].BlockDuration)*ms; until != resumed {
			t.Errorf("the picture stays until %v, want %v", until, resumed)
		}
		if groups[0].ReferenceBlock == 0 {
			t.Error("it passes for a key frame")
		}
	}
}

func TestWebMDoesNotEndWithAGuessedFreeze(t *testing.T) {
	c := newCall(t, "call.webm")
	c.receive(pictures(0, 100*ms, 0), pictures(9*time.Second, 9200*ms, 0))
	check(t, c.Close())
	if groups := c.stored().clusters[1].BlockGroup; len(groups) != 1 || groups[0].BlockDuration != 100 {
		t.Errorf("the last cluster states %v", groups)
	}
}

func TestWebMHasADurationAndCanBeSought(t *testing.T) {
	c := newCall(t, "call.webm")
	for second, size := range []image.Point{large, small, large} {
		from := time.Duration(second) * time.Second
		c.video(size, from, from+time.Second)
		c.audio(from, from+time.Second)
	}
	check(t, c.Close())
	got := run(t, "ffprobe", "-show_entries", "stream=codec_name,width:format=duration", "-of", "csv=p=0", c.path)
	if want := []string{"vp8,64", "opus", "3.000000"}; !slices.Equal(strings.Fields(string(got)), want) {
		t.Errorf("got %q, want %q", got, want)
	}
	sought := c.decodedTimes("-read_intervals", "2.5")["video"]
	if !slices.Equal(sought, steps(2*time.Second, 3*time.Second, frameInterval)) {
		t.Errorf("after seeking, got %v", sought)
	}
}

func TestWebMStatesItsColours(t *testing.T) {
	c := newCall(t, "call.webm")
	c.video(large, 0, frameInterval)
	// With no decoder to read the frames, ffprobe tells what the container says.
	got := run(t, "ffprobe", "-nofind_stream_info", "-show_entries", "stream=color_range,color_space", "-of", "csv=p=0",
		c.path)
	if string(got) != "tv,smpte170m\n" {
		t.Errorf("got %s", got)
	}
}
