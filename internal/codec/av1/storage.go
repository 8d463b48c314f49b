package av1

import (
	"slices"

	"github.com/vtpeer/vtpeer/internal/base/bitfield"
)

// configurationSize is that of an av1C record before its OBUs.
const configurationSize = 4

// configuration returns the av1C record of "AV1 Codec ISO Media File Format Binding".
func configuration(keyFrame []byte) []byte {
	obus, _ := Split(keyFrame)
	at := slices.IndexFunc(obus, OBU.IsSequenceHeader)
	if at < 0 {
		return nil
	}
	s, err := parseSequence(obus[at].Payload)
	if err != nil {
		return nil
	}
	const markerAndVersion = 0x81
	out := bitfield.Writer{Data: []byte{markerAndVersion}}
	out.Write(3, s.profile)
	out.Write(5, s.points[0].level)
	out.Write(1, s.points[0].tier)
	for _, flag := range []bool{s.depth > 8, s.depth == 12, s.monochrome} {
		out.Flag(flag)
	}
	out.Write(1, s.subsampling.X)
	out.Write(1, s.subsampling.Y)
	out.Write(2, s.chromaPosition)
	out.Write(8, 0) // no initial presentation delay
	return obus[at].Append(out.Data)
}

func store(to, unit []byte) []byte {
	obus, _ := Split(unit)
	for _, o := range obus {
		if o.Type != TemporalDelimiter {
			to = o.Append(to)
		}
	}
	return to
}

func restore(to, stored, configuration []byte) ([]byte, error) {
	obus, err := Split(stored)
	if err != nil {
		return nil, err
	}
	to = OBU{Type: TemporalDelimiter}.Append(to)
	if slices.ContainsFunc(obus, OBU.BeginsKeyFrame) && !slices.ContainsFunc(obus, OBU.IsSequenceHeader) {
		to = store(to, configuration[min(configurationSize, len(configuration)):])
	}
	return store(to, stored), nil
}
