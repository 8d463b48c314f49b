package analyze

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/vtpeer/vtpeer/internal/hrd"
)

var ivfMagic = []byte("DKIF")

// readIVF takes any codec. Pion's reader would allocate whatever size a frame claims.
func readIVF(reader *bufio.Reader) (frames []hrd.Frame, err error) {
	var file [32]byte
	if _, err := io.ReadFull(reader, file[:]); err != nil {
		return nil, err
	}
	ticks, seconds := binary.LittleEndian.Uint32(file[16:]), binary.LittleEndian.Uint32(file[20:])
	if ticks == 0 || seconds == 0 {
		return nil, fmt.Errorf("bad IVF header: the time base is %d/%d", seconds, ticks)
	}
	if _, err := reader.Discard(max(0, int(binary.LittleEndian.Uint16(file[6:]))-len(file))); err != nil {
		return nil, err
	}
	var header [12]byte
	var first int64
	for count := 0; err == nil; count++ {
		if _, err = io.ReadFull(reader, header[:]); errors.Is(err, io.EOF) {
			return frames, nil
		}
		size, stamp := binary.LittleEndian.Uint32(header[:]), int64(binary.LittleEndian.Uint64(header[4:]))
		if count == 0 {
			first = stamp
		}
		if err == nil {
			_, err = reader.Discard(int(size))
		}
		if err == nil {
			frames, err = appendFrame(frames, float64(stamp-first)*float64(seconds)*1e9/float64(ticks), int64(size))
		}
	}
	return frames, err
}
