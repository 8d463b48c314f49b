package h265

import (
	"encoding/binary"
	"errors"
	"math"
	"slices"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/codec/nal"
)

// storage is that of ISO/IEC 14496-15. With hev1, parameter sets may change within a file.
var storage = codec.Storage{
	SampleEntry: "hev1", ConfigurationBox: "hvcC", IsCodecPrivate: true, Reorders: true,
	Configuration: configuration, Store: nal.AppendSized, Restore: restore,
}

// configuration returns an HEVCDecoderConfigurationRecord. Its spare bits are all ones.
func configuration(keyFrame []byte) []byte {
	sets, isKeyFrame := keyFrameSets(keyFrame)
	s, ok := sequenceOf(sets, isKeyFrame)
	if !ok {
		return nil
	}
	const version, nested, fourByteLengths = 1, 4, 3
	layering := byte(s.temporalLayers&7)<<3 | fourByteLengths
	if s.nested {
		layering |= nested
	}
	record := append([]byte{version}, s.profile[:]...)
	record = append(record, 0xf0, 0, 0xfc) // nothing is promised for decoding in parallel
	record = append(record, 0xfc|byte(s.chromaFormat), 0xf8|byte(s.lumaDepth), 0xf8|byte(s.chromaDepth))
	record = append(record, 0, 0, layering, byte(len(sets))) // nor of the frame rate
	for kind := VPS; kind <= PPS; kind++ {
		record = binary.BigEndian.AppendUint16(append(record, byte(kind)), uint16(len(sets[kind])))
		for i, unit := range sets[kind] {
			if max(i+1, len(unit)) > math.MaxUint16 {
				return nil
			}
			record = append(binary.BigEndian.AppendUint16(record, uint16(len(unit))), unit...)
		}
	}
	return record
}

// A record has the size of the lengths in a sample, and then a count of its lists of units.
const lengthSizeAt, listCountAt = 21, 22

var errBadRecord = errors.New("the file's H.265 configuration (hvcC) is damaged")

func restore(to, stored, record []byte) ([]byte, error) {
	if len(record) <= listCountAt {
		return nil, errBadRecord
	}
	frame, err := nal.AppendUnsized(nil, stored, int(record[lengthSizeAt]&3)+1)
	if err != nil {
		return nil, err
	}
	if sets, isKeyFrame := keyFrameSets(frame); isKeyFrame && sets[SPS] == nil {
		to, err = appendLists(to, record[listCountAt], record[listCountAt+1:])
	}
	return slices.Concat(to, frame), err
}

// appendLists adds a record's units to a byte stream.
func appendLists(stream []byte, count byte, lists []byte) ([]byte, error) {
	const listHeader = 3 // a type, and how many units have it
	for range count {
		if len(lists) < listHeader {
			return nil, errBadRecord
		}
		units := binary.BigEndian.Uint16(lists[1:])
		lists = lists[listHeader:]
		for range units {
			unit, rest, err := nal.CutSized(lists, 2)
			if err != nil {
				return nil, errBadRecord
			}
			stream, lists = nal.Append(stream, unit), rest
		}
	}
	return stream, nil
}
