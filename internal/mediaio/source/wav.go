package source

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
)

const (
	wavMagic        = "RIFF????WAVE"
	chunkHeaderSize = 8
	maxFormatSize   = 40
	// Programs that write to a pipe give the data a size of about 2 or 4 GiB.
	streamedDataSize = 0x7fff0000
	wavBlockSize     = 1024
)

// wavDecoder reads uncompressed WAV.
type wavDecoder struct {
	plain
	wavFormat
	reader    *bufio.Reader
	size      int64 // of the data, as declared
	remaining int64
	untilEOF  bool // the declared size is not to be believed
	samples   []float32
}

func parseWAV(reader *bufio.Reader) (decoder[[]float32], error) {
	d := &wavDecoder{reader: reader}
	for skip := int64(len(wavMagic)); ; {
		id, size, err := nextChunk(reader, skip)
		if err != nil {
			return nil, fmt.Errorf("bad WAV header: %w", midway(err))
		}
		switch id {
		case "fmt ":
			chunk, _ := reader.Peek(int(min(size, maxFormatSize))) // a short one is refused next
			d.wavFormat, err = parseWAVFormat(chunk)
			if err != nil {
				return nil, err
			}
		case "data":
			if d.sample == nil {
				return nil, errors.New("bad WAV header: no format comes before the data")
			}
			d.size, d.remaining, d.untilEOF = size, size, size >= streamedDataSize
			return d, nil
		}
		skip = size
	}
}

// nextChunk passes over skip bytes of the current chunk, and reads the next one's header.
func nextChunk(reader *bufio.Reader, skip int64) (id string, size int64, err error) {
	if _, err := io.CopyN(io.Discard, reader, skip); err != nil {
		return "", 0, err
	}
	// A zero should follow a chunk of odd size, but some writers leave it out.
	if skip%2 == 1 && hasMagic(reader, "\x00") {
		_, _ = reader.Discard(1)
	}
	var header [chunkHeaderSize]byte
	_, err = io.ReadFull(reader, header[:])
	return string(header[:4]), int64(binary.LittleEndian.Uint32(header[4:])), err
}

func (d *wavDecoder) rate() rate { return rate{d.sampleRate, 1} }

func (d *wavDecoder) next() ([]float32, error) {
	frameBytes := d.frameBytes()
	if !d.untilEOF && d.remaining < int64(frameBytes) {
		if !d.soundFollows() {
			return nil, io.EOF
		}
		d.untilEOF = true
	}
	size := int64(wavBlockSize)
	if !d.untilEOF {
		size = min(size, d.remaining)
	}
	block, err := d.reader.Peek(int(size))
	if len(block) == 0 && d.untilEOF {
		return nil, err
	}
	if len(block) < frameBytes {
		return nil, midway(err)
	}
	block = block[:len(block)/frameBytes*frameBytes]
	d.samples = d.samples[:0]
	for frame := range slices.Chunk(block, frameBytes) {
		left, right := d.stereo(frame)
		d.samples = append(d.samples, left, right)
	}
	d.remaining -= int64(len(block))
	_, err = d.reader.Discard(len(block))
	return d.samples, err
}

// soundFollows tells a declared size that is too small, as left by a recorder
// that was killed, from one that is followed by tags or by nothing.
func (d *wavDecoder) soundFollows() bool {
	rest, err := d.reader.Peek(int(d.remaining) + 1 + chunkHeaderSize)
	if err != nil {
		return false
	}
	rest = rest[d.remaining:]
	if d.size%2 == 1 && rest[0] == 0 {
		rest = rest[1:]
	}
	isText := !slices.ContainsFunc(rest[:4], func(c byte) bool { return c < ' ' || c > '~' })
	isChunk := isText && binary.LittleEndian.Uint32(rest[4:]) < 1<<24
	isID3 := string(rest[:3]) == "ID3" || string(rest[:3]) == "TAG"
	return !isChunk && !isID3
}
