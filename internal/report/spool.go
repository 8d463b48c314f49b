package report

import (
	"encoding/binary"
	"errors"
	"io"
	"iter"
	"os"
)

// spool keeps a piece for each call on disk, so that memory does not grow with the calls.
type spool struct {
	// index has a place for each call's number, which says where in data its piece is.
	data, index *os.File
	size        int64
	last        int
	// unwritten has what a full disk refused.
	unwritten map[int][]byte
}

type place struct{ Offset, Size int64 }

const placeSize = 16

// newSpool makes its files beside the report, the one place that is known to be writable.
func newSpool(beside string) (s *spool, err error) {
	s = &spool{unwritten: map[int][]byte{}}
	for _, file := range []**os.File{&s.data, &s.index} {
		*file, err = createBeside(beside)
		if err != nil {
			s.close()
			return nil, err
		}
		_ = os.Remove((*file).Name()) // so that a kill leaves nothing; close tries again where this fails
	}
	return s, nil
}

func (s *spool) put(number int, piece []byte) {
	s.last = max(s.last, number)
	where, err := binary.Append(nil, binary.LittleEndian, place{s.size, int64(len(piece))})
	if err == nil {
		_, err = s.data.WriteAt(piece, s.size)
	}
	if err == nil {
		_, err = s.index.WriteAt(where, int64(number)*placeSize)
	}
	if err != nil {
		s.unwritten[number] = piece
		return
	}
	s.size += int64(len(piece))
}

// pieces yields all in order of number.
func (s *spool) pieces() iter.Seq2[[]byte, error] {
	return func(yield func([]byte, error) bool) {
		for number := range s.last + 1 {
			piece, err := s.get(number)
			if (len(piece) > 0 || err != nil) && !yield(piece, err) {
				return
			}
		}
	}
}

func (s *spool) get(number int) ([]byte, error) {
	if piece, found := s.unwritten[number]; found {
		return piece, nil
	}
	var where place
	err := binary.Read(io.NewSectionReader(s.index, int64(number)*placeSize, placeSize), binary.LittleEndian, &where)
	if errors.Is(err, io.EOF) || err == nil && where.Size == 0 {
		return nil, nil // no call had this number
	} else if err != nil {
		return nil, err
	}
	piece := make([]byte, where.Size)
	_, err = s.data.ReadAt(piece, where.Offset)
	return piece, err
}

func (s *spool) close() {
	for _, file := range []*os.File{s.data, s.index} {
		if file != nil {
			file.Close()
			_ = os.Remove(file.Name())
		}
	}
}
