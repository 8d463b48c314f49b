//go:build unix

package source

import (
	"context"
	"image"
	"io"
	"math/rand/v2"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/codec/vp8"
	"github.com/vtpeer/vtpeer/internal/mediaio/ivf"
)

const (
	ms = time.Millisecond
	// unitLength is that of a packet of sound, and of these tests' pictures.
	unitLength = codec.PacketDuration
)

// writer says how soon after its start it can write the unit at a position. Like ffmpeg -re,
// it hurries to catch up after a pipe has made it wait.
type writer func(position time.Duration) time.Duration

// played is a unit as its reader got it. Times are from the writer's start.
type played struct{ position, captured, read time.Duration }

// pipeMedium writes units that hold their numbers, and reads them back.
type pipeMedium struct {
	header []byte
	unit   func(number int) []byte
	open   func(t *testing.T, pipe io.ReadCloser) (read func() (number int, captured time.Time, err error))
}

var pipeMedia = map[string]pipeMedium{
	"video": {
		header: []byte("YUV4MPEG2 W2 H1 F50:1\n"),
		unit:   func(number int) []byte { return littleEndian([]byte("FRAME\n"), uint32(number)) },
		open: func(t *testing.T, pipe io.ReadCloser) func() (int, time.Time, error) {
			video, err := feedVideo("pipe", pipeInput(videoMedium, pipe), quiet)
			check(t, err)
			return func() (int, time.Time, error) {
				picture, captured, err := video.ReadPicture(t.Context())
				if err != nil {
					return 0, captured, err
				}
				return int(picture.Y[0]) + int(picture.Y[1])<<8, captured, nil
			}
		},
	},
	"sound": {
		header: riff(formatChunk(wavInteger, 1, 16, 48000), chunk("data", 1<<31, nil)),
		unit: func(number int) []byte {
			return littleEndian(int16(number), make([]byte, 2*codec.PacketSamples-2))
		},
		open: func(t *testing.T, pipe io.ReadCloser) func() (int, time.Time, error) {
			audio, err := feedAudio("pipe", pipeInput(soundMedium, pipe), quiet)
			check(t, err)
			samples := make([]int16, codec.PacketSamples)
			return func() (int, time.Time, error) {
				captured, err := audio.ReadSamples(t.Context(), samples)
				return int(samples[0]), captured, err
			}
		},
	},
}

func pipeInput[T any](m medium[T], pipe io.ReadCloser) input[T] {
	open := pipeOpener(m, func() (io.ReadCloser, error) { return pipe, nil })
	return input[T]{kind: kindPipe, key: "pipe", open: open}
}

// pipeTest has a writer send so much. The pipe is opened, and the call begins, so long after its start.
type pipeTest struct {
	writer              writer
	length              time.Duration
	opening, connecting time.Duration
}

func (p pipeTest) run(t *testing.T, name string, judge func(t *testing.T, units []played)) {
	for medium, m := range pipeMedia {
		t.Run(name+" "+medium, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) { judge(t, p.play(t, m)) })
		})
	}
}

func (p pipeTest) play(t *testing.T, m pipeMedium) (units []played) {
	forgetPipes(t)
	reader, pipe := io.Pipe()
	start := time.Now()
	go func() {
		defer pipe.Close()
		_, err := pipe.Write(m.header)
		for position := time.Duration(0); position < p.length && err == nil; position += unitLength {
			time.Sleep(time.Until(start.Add(p.writer(position))))
			_, err = pipe.Write(m.unit(int(position / unitLength)))
		}
	}()
	time.Sleep(p.opening)
	read := m.open(t, reader)
	time.Sleep(time.Until(start.Add(p.connecting)))
	for number, captured, err := read(); err == nil; number, captured, err = read() {
		units = append(units, played{time.Duration(number) * unitLength, captured.Sub(start), time.Since(start)})
	}
	return units
}

func live(position time.Duration) time.Duration { return position }

func TestALivePipeShedsItsBacklog(t *testing.T) {
	const s = time.Second
	stalls := func(length time.Duration) writer {
		return func(position time.Duration) time.Duration {
			if position < 2*s {
				return position
			}
			return max(position, 2*s+length+(position-2*s)/100)
		}
	}
	jitters := func(position time.Duration) time.Duration {
		return position + time.Duration(rand.New(rand.NewPCG(1, uint64(position))).Int64N(int64(30*ms)))
	}
	inChunks := func(position time.Duration) time.Duration { return position.Truncate(s) + s }
	for name, test := range map[string]struct {
		pipeTest
		// From the time settled on, no unit is missing, or older than age.
		settled, age time.Duration
	}{
		"at once":       {pipeTest{live, 4 * s, 0, 0}, 0, 40 * ms},
		"a short setup": {pipeTest{live, 4 * s, 0, 100 * ms}, s, 40 * ms},
		"a late caller": {pipeTest{live, 22 * s, 0, 20 * s}, 0, 40 * ms},
		"a late start":  {pipeTest{live, 8 * s, 3 * s, 3 * s}, 5200 * ms, 40 * ms},
		"a short stall": {pipeTest{stalls(400 * ms), 4 * s, 0, 0}, 2500 * ms, 40 * ms},
		"a long stall":  {pipeTest{stalls(15 * s), 20 * s, 0, 0}, 17300 * ms, 40 * ms},
		"jitter":        {pipeTest{jitters, 6 * s, 0, 300 * ms}, 2 * s, 70 * ms},
		"chunks":        {pipeTest{inChunks, 12 * s, 0, 3 * s}, 7 * s, 2040 * ms},
	} {
		test.run(t, name, func(t *testing.T, units []played) {
			expectEqual(t, "the last unit", units[len(units)-1].position, test.length-unitLength)
			for i, unit := range units[1:] {
				if step := unit.captured - units[i].captured; step < unitLength/2 {
					t.Fatalf("at %v, a unit follows after %v", unit.read, step)
				}
				if units[i].read < test.settled {
					continue
				}
				if age := unit.read - unit.position; age > test.age {
					t.Fatalf("at %v, a unit is %v old", unit.read, age)
				}
				expectEqual(t, "the step between units", unit.position-units[i].position, unitLength)
			}
		})
	}
}

func TestAFileThroughAPipePlaysEveryUnit(t *testing.T) {
	const length = 12 * time.Second
	atSpeed := func(speed float64) writer {
		return func(position time.Duration) time.Duration { return time.Duration(float64(position) / speed) }
	}
	for name, w := range map[string]writer{
		"at once":         func(time.Duration) time.Duration { return 0 },
		"fast":            atSpeed(3),
		"barely":          atSpeed(1.1),
		"slow":            atSpeed(0.8),
		"slow, then fast": func(position time.Duration) time.Duration { return min(2*position, 4*time.Second) },
		"with a hiccup": func(position time.Duration) time.Duration {
			return min(position.Truncate(2*unitLength), 2*unitLength) / unitLength * 850 * ms
		},
		"with a pause": func(position time.Duration) time.Duration {
			return 3 * min(position.Truncate(time.Second), time.Second)
		},
	} {
		pipeTest{w, length, 0, 1500 * ms}.run(t, name, func(t *testing.T, units []played) {
			for i, unit := range units {
				expectEqual(t, "the unit", unit.position, time.Duration(i)*unitLength)
			}
			expectEqual(t, "the count of units", len(units), int(length/unitLength))
			if took := units[len(units)-1].read - units[0].read; took < length-maxLag {
				t.Errorf("it played in %v", took)
			}
		})
	}
}

func TestABacklogIsBoundedInTimeAndInBytes(t *testing.T) {
	for bytes, want := range map[int]int{1: int(maxBacklog/unitLength) + 1, maxBacklogBytes / 8: 8} {
		var b backlog[int]
		for position := time.Duration(0); !b.isFull(); position += unitLength {
			b.add(time.Unix(1, 0), queued[int]{position: position, bytes: bytes})
		}
		expectEqual(t, "the count of units", len(b.units), want)
	}
}

func TestALiveIVFPictureDoesNotWaitForTheNext(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		pipe, open := virtualPipe(t)
		var writing sync.WaitGroup
		defer writing.Wait()
		writing.Go(func() {
			_, _ = pipe.Write(ivf.Header{FourCC: "VP80", Size: image.Pt(16, 16), Ticks: 1, Seconds: 1}.Append(nil))
			for second := range int64(3) {
				_, _ = pipe.Write(ivf.AppendFrame(nil, vp8.AppendFiller(nil, 0, true), second))
				time.Sleep(time.Second)
			}
		})
		start := time.Now()
		video := open()
		ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
		defer cancel()
		for second := range time.Duration(3) {
			_, _, err := video.ReadPicture(ctx)
			check(t, err)
			expectEqual(t, "the time of the read", time.Since(start), second*time.Second)
		}
	})
}
