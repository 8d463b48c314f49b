package payload

import (
	"encoding/base64"
	"slices"
	"strings"

	"github.com/vtpeer/vtpeer/internal/codec/nal"
)

// Beyond these, parameter sets are not kept. Real streams have one or two, of some tens of bytes.
const maxH264Sets, maxH264SetSize = 64, 1024

// h264Sets holds the latest parameter set of each type and ID, oldest first.
type h264Sets []h264Set

type h264Set struct {
	kind byte
	// sps is the ID of the sequence parameter set that it is, or that it refers to.
	id, sps int
	unit    []byte
}

// addEncoded takes the value of sprop-parameter-sets, whose padding some senders leave out.
func (s *h264Sets) addEncoded(list string) {
	for encoded := range strings.SplitSeq(list, ",") {
		if unit, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(encoded, "=")); err == nil {
			s.add([]byte(strings.TrimPrefix(string(unit), nal.StartCode)))
		}
	}
}

// add takes any unit.
func (s *h264Sets) add(unit []byte) {
	if len(unit) == 0 || len(unit) > maxH264SetSize {
		return
	}
	set, r := h264Set{kind: h264Type(unit)}, nal.NewReader(unit[1:])
	switch set.kind {
	case h264SPS:
		r.Bits(24) // the profile and the level
		set.id = r.Golomb()
		set.sps = set.id
	case h264PPS:
		set.id, set.sps = r.Golomb(), r.Golomb()
	default:
		return
	}
	if r.Failed() {
		return
	}
	if old := s.index(set.kind, set.id); old >= 0 {
		*s = slices.Delete(*s, old, old+1)
	} else if len(*s) == maxH264Sets {
		*s = slices.Delete(*s, 0, 1)
	}
	set.unit = slices.Clone(unit)
	*s = append(*s, set)
}

func (s *h264Sets) index(kind byte, id int) int {
	return slices.IndexFunc(*s, func(set h264Set) bool { return set.kind == kind && set.id == id })
}

// neededBy returns a byte stream of a slice's sequence parameter set, and then all the picture parameter sets
// of that, since later frames may use others. It returns nil if the slice's own are not both there.
func (s *h264Sets) neededBy(slice []byte) []byte {
	r := nal.NewReader(slice[1:])
	r.Golomb() // first_mb_in_slice
	r.Golomb() // slice_type
	pps := s.index(h264PPS, r.Golomb())
	if pps < 0 {
		return nil
	}
	id := (*s)[pps].sps
	sps := s.index(h264SPS, id)
	if sps < 0 {
		return nil
	}
	stream := nal.Append(nil, (*s)[sps].unit)
	for _, set := range *s {
		if set.kind == h264PPS && set.sps == id {
			stream = nal.Append(stream, set.unit)
		}
	}
	return stream
}
