package hrd

import (
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
)

// The names under which a file's header holds a Statement: that of a Matroska tag, and that of an MP4 box.
const (
	TagName = "VTPEER_BUCKETS"
	BoxName = packetName
)

// statedBuckets is how many a Survey states.
const statedBuckets = 4

// Statement says that a set contains a stream's first so many Frames. That stays true
// as a recording grows, so a header is right wherever its writer is stopped.
type Statement struct {
	Frames int
	Set
}

// Statement describes the frames so far, of which there must be one.
func (s *Survey) Statement() Statement { return Statement{s.frames, s.Curve().Choose(statedBuckets)} }

// String returns the text for a header. Rounding only makes a bucket larger.
func (s Statement) String() string {
	text := fmt.Sprintf("frames=%d ms=%d", s.Frames, (s.Length + time.Millisecond - 1).Milliseconds())
	for _, b := range s.Buckets {
		text += fmt.Sprintf(" %.0f/%.0f/%.0f", math.Ceil(float64(b.Rate)), math.Floor(b.Size+1), math.Floor(b.Fullness+1))
	}
	return text
}

// ParseStatement undoes String.
func ParseStatement(text string) (s Statement, err error) {
	bad := fmt.Errorf("%.80q is not a list of buckets", text)
	fields := strings.Fields(text)
	if len(fields) < 3 || len(fields) > 2+maxBuckets {
		return Statement{}, bad
	}
	var milliseconds uint32
	_, err = fmt.Sscanf(fields[0]+" "+fields[1], "frames=%d ms=%d", &s.Frames, &milliseconds)
	if err != nil || s.Frames < 1 {
		return Statement{}, bad
	}
	s.Length = time.Duration(milliseconds) * time.Millisecond
	for _, field := range fields[2:] {
		var rate, size, fullness uint64
		if _, err := fmt.Sscanf(field, "%d/%d/%d", &rate, &size, &fullness); err != nil || rate == 0 {
			return Statement{}, bad
		}
		s.Buckets = append(s.Buckets, Bucket{bitrate.Rate(rate), float64(size), float64(fullness)})
	}
	return s, nil
}
