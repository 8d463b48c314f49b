package h264

import (
	"encoding/binary"
	"errors"
	"math"
	"slices"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/codec/nal"
)

// storage is that of ISO/IEC 14496-15. With avc3, parameter sets may change within a file.
var storage = codec.Storage{
	SampleEntry: "avc3", ConfigurationBox: "avcC", IsCodecPrivate: true, Reorders: true,
	Configuration: configuration, Store: nal.AppendSized, Restore: restore,
}

// configuration returns an AVCDecoderConfigurationRecord. Its spare bits are all ones.
func configuration(keyFrame []byte) []byte {
	const version, fourByteLengths, oneSPS, onePPS = 1, 0xfc | 3, 0xe0 | 1, 1
	o := outlineOf(keyFrame)
	s, err := parseSequence(o.sps)
	if err != nil || o.pps == nil || max(len(o.sps), len(o.pps)) > math.MaxUint16 {
		return nil
	}
	record := []byte{version, s.ProfileIdc, o.sps[2], s.LevelIdc, fourByteLengths, oneSPS}
	record = append(binary.BigEndian.AppendUint16(record, uint16(len(o.sps))), o.sps...)
	record = append(binary.BigEndian.AppendUint16(append(record, onePPS), uint16(len(o.pps))), o.pps...)
	if !slices.Contains([]byte{baselineProfile, mainProfile, extendedProfile}, s.ProfileIdc) {
		record = append(record,
			0xfc|byte(s.ChromaFormatIdc), 0xf8|byte(s.BitDepthLumaMinus8), 0xf8|byte(s.BitDepthChromaMinus8), 0)
	}
	return record
}

var errBadRecord = errors.New("the file's H.264 configuration (avcC) is damaged")

func restore(to, stored, record []byte) ([]byte, error) {
	const lengthSizeAt = 4
	if len(record) <= lengthSizeAt {
		return nil, errBadRecord
	}
	frame, err := nal.AppendUnsized(to, stored, int(record[lengthSizeAt]&3)+1)
	if err != nil {
		return nil, err
	}
	if o := outlineOf(frame[len(to):]); !o.isIDR() || o.sps != nil {
		return frame, nil
	}
	sets, err := parameterSets(record[lengthSizeAt+1:])
	return slices.Insert(frame, len(to), sets...), err
}

// parameterSets returns a record's two lists as a byte stream.
func parameterSets(lists []byte) (stream []byte, err error) {
	for _, countMask := range []byte{0x1f, 0xff} {
		if len(lists) == 0 {
			return nil, errBadRecord
		}
		count := lists[0] & countMask
		lists = lists[1:]
		for range count {
			unit, rest, err := nal.CutSized(lists, 2)
			if err != nil {
				return nil, errBadRecord
			}
			stream, lists = nal.Append(stream, unit), rest
		}
	}
	return stream, nil
}
