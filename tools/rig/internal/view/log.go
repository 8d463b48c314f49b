package view

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"slices"
)

// sampleMS is how often a log of shown pictures keeps one's luma.
const sampleMS = 200

// Sighting is a picture that was captured or shown. In a log it is the line
// "UNIX_MS NUMBER WIDTH HEIGHT", and then that many bytes of luma. Most have the size 0 0.
type Sighting struct {
	atMS   float64
	number int
	luma   plane
}

func (s Sighting) writeTo(log io.Writer) error {
	_, err := fmt.Fprintf(log, "%.1f %d %d %d\n%s", s.atMS, s.number, s.luma.width, s.luma.height, s.luma.pixels)
	return err
}

// ReadLog returns a log's sightings in order of time. Its writer was killed, so the last may be cut short.
func ReadLog(r io.Reader) (seen []Sighting) {
	for log := bufio.NewReader(r); ; {
		var s Sighting
		var width, height uint16
		if _, err := fmt.Fscanf(log, "%f %d %d %d\n", &s.atMS, &s.number, &width, &height); err != nil {
			break
		}
		s.luma = plane{make([]byte, int(width)*int(height)), int(width), int(height)}
		if _, err := io.ReadFull(log, s.luma.pixels); err != nil {
			break
		}
		seen = append(seen, s)
	}
	slices.SortStableFunc(seen, func(a, b Sighting) int { return cmp.Compare(a.atMS, b.atMS) })
	return seen
}
