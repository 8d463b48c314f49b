package source

import (
	"bufio"
	"errors"
	"fmt"
	"image"
	"io"

	"github.com/vtpeer/vtpeer/internal/mediaio/ivf"
	"github.com/vtpeer/vtpeer/internal/mediaio/ogg"
)

var (
	// errForeign marks input that vtpeer does not read itself, though ffmpeg may.
	errForeign   = errors.New("unknown format")
	errEmpty     = errors.New("it is empty")
	errTruncated = errors.New("it is cut short")
)

// decoder yields the pictures or the blocks of stereo sound of one input, as fast as asked.
type decoder[T any] interface {
	// next returns a unit that is valid until the next call, or io.EOF after a clean end.
	next() (T, error)
	// rate is that of the pictures or the samples.
	rate() rate
	// step is how many ticks of that rate the last unit comes after the one before it.
	// If that is not known, the pace stays, and ticks is only a guess for the start.
	step() (ticks int64, isKnown bool)
	close()
}

// plain completes a decoder that keeps to its rate and holds no C memory.
type plain struct{}

func (plain) step() (int64, bool) { return 1, true }
func (plain) close()              {}

// parser reads the header of a format that begins with magic, in which ? stands for any byte.
type parser[T any] struct {
	magic string
	parse func(*bufio.Reader) (decoder[T], error)
}

// medium holds all that differs between reading pictures and reading sound.
type medium[T any] struct {
	noun       string
	format     string // names what the parsers read, which needs no ffmpeg
	parsers    []parser[T]
	otherMagic []string // begins formats that hold only the other medium
	// These are ffmpeg's options for its output. A device's timestamps may be anything, so it cannot keep to them.
	timedOutput, deviceOutput []string
	device                    string
	// deviceInputs returns the sets of ffmpeg's input options to try, in order.
	deviceInputs func(system, name string) ([][]string, error)
}

// callPictures is the filter that gives square pixels, in the colours of a call. ffmpeg goes by the input's
// tags. It takes a picture with none for BT.601 at any size, so that passes unchanged, as Y4M does.
const callPictures = "scale=iw*sar:ih:out_range=tv:out_color_matrix=bt601"

// These pick ffmpeg's streams. Capital V leaves out cover art.
const videoStream, soundStream = "0:V:0", "0:a:0"

// maxCallRate is the most pictures a second that ffmpeg gives. A file with no fixed rate may claim 1000.
const maxCallRate = 60

var videoOutput = []string{
	"-map", videoStream, "-fpsmax", fmt.Sprint(maxCallRate), "-vf", callPictures, "-pix_fmt", "yuv420p",
	"-f", "yuv4mpegpipe",
}

// soundOutput leaves mono as it is, since ffmpeg would make it quieter on the way to stereo.
func soundOutput(resampling string) []string {
	filter := "aresample=48000" + resampling + ",aformat=channel_layouts=mono|stereo"
	return []string{"-map", soundStream, "-af", filter, "-f", "wav"}
}

var videoMedium = medium[*image.YCbCr]{
	noun:         "video",
	format:       "8-bit Y4M or " + ivfCodecs() + " in IVF",
	parsers:      []parser[*image.YCbCr]{{y4mMagic, parseY4M}, {ivf.Magic, parseIVF}},
	otherMagic:   []string{wavMagic},
	timedOutput:  videoOutput,
	deviceOutput: videoOutput,
	device:       "camera",
	deviceInputs: Camera{}.inputs,
}

var soundMedium = medium[[]float32]{
	noun:       "sound",
	format:     "PCM WAV or Opus in Ogg",
	parsers:    []parser[[]float32]{{wavMagic, parseWAV}, {ogg.Magic, parseOgg}},
	otherMagic: []string{y4mMagic, ivf.Magic},
	// A late start and any gap become silence, so that sound keeps to its timestamps.
	timedOutput:  soundOutput(":async=1:min_hard_comp=0.02:first_pts=0"),
	deviceOutput: soundOutput(""),
	device:       "mic",
	deviceInputs: microphoneInputs,
}

func (m medium[T]) errAbsent() error { return errors.New("it has no " + m.noun) }

// decode reads input's header and first unit, so that most faults show at once.
func (m medium[T]) decode(input io.Reader) (decoder[T], error) {
	reader := bufio.NewReader(input)
	if _, err := reader.Peek(1); errors.Is(err, io.EOF) {
		return nil, errEmpty
	} else if err != nil {
		return nil, err
	}
	parsed, err := m.parse(reader)
	if err != nil {
		return nil, err
	}
	first, err := parsed.next()
	if errors.Is(err, io.EOF) || errors.Is(err, errTruncated) {
		err = errors.New("it holds no whole frame of " + m.noun)
	}
	if err != nil {
		parsed.close()
		return nil, err
	}
	return &primed[T]{decoder: parsed, first: &first}, nil
}

func (m medium[T]) parse(reader *bufio.Reader) (decoder[T], error) {
	for _, format := range m.parsers {
		if hasMagic(reader, format.magic) {
			return format.parse(reader)
		}
	}
	for _, magic := range m.otherMagic {
		if hasMagic(reader, magic) {
			return nil, m.errAbsent()
		}
	}
	return nil, errForeign
}

// hasMagic reports whether reader begins with magic, in which ? stands for any byte.
func hasMagic(reader *bufio.Reader, magic string) bool {
	start, err := reader.Peek(len(magic))
	for i, got := range start {
		if magic[i] != '?' && magic[i] != got {
			return false
		}
	}
	return err == nil
}

// primed is a decoder whose first unit has been read ahead.
type primed[T any] struct {
	decoder[T]
	first *T
}

func (p *primed[T]) next() (T, error) {
	if first := p.first; first != nil {
		p.first = nil
		return *first, nil
	}
	return p.decoder.next()
}

// midway turns the end of input, where more was promised, into errTruncated.
func midway(err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return errTruncated
	}
	return err
}
